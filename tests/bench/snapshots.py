"""`--snapshot` of 100 threads beside gdb: its time, and the pause that the program measures."""

import statistics
import subprocess
import time

from tests.bench.loads import GDB, PYTRACE
from tests.support import build, started, tell

LONGEST_PAUSE = 0.05


def measure(program, command):
    tell(program, "\n")
    program.stdout.readline()
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    seconds = time.perf_counter() - began
    # A thread notes its gap when it next runs.
    time.sleep(0.05)
    tell(program, "\n")
    return seconds, float(program.stdout.readline())


def run(wanted, rounds, show):
    for label, arguments in (("one running", []), ("all waking", ["tick"])):
        if not wanted(title := f"--snapshot, 100 threads, {label}"):
            continue
        with started([build("bench/crowd", "-O1"), *arguments]) as program:
            program.stdout.readline()
            commands = (
                [PYTRACE, "--snapshot", "-p", program.pid],
                [*GDB, "-p", program.pid, "-ex", "thread apply all bt"],
            )
            runs = [[measure(program, each) for each in commands] for _ in range(3 * rounds)]
        (ours, our_pause), (theirs, their_pause) = (
            map(statistics.median, zip(*column, strict=True)) for column in zip(*runs, strict=True)
        )
        show(title, f"{ours:.3f} s", f"{theirs:.3f} s", "gdb", ours / theirs, 1)
        pause = f"{our_pause * 1e3:.1f} ms"
        show(
            f"{title}, pause", pause, f"{their_pause * 1e3:.1f} ms", "gdb", our_pause / their_pause
        )
        show(f"{title}, pause", pause, "50 ms", "the limit", our_pause / LONGEST_PAUSE, 1)
