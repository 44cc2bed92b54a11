"""The loads of `make bench` that attach to something which is already running."""

import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from tests.bench.loads import PYTRACE
from tests.servers import redis
from tests.support import build, started, tell, tracer_of, wait_for
from tests.syscalls.peer import STRACE

# A load is cut to this share where every call stops.
SLOW_SHARE = 40
REDIS_TRIGGERS = ["--watch", "*(long *)&server", "--break", "bgsaveCommand"]


@contextmanager
def attached(process, command):
    """The block runs once the tracer has attached and has armed its triggers."""
    log = Path("attached.log")
    log.write_text("")
    triggers = sum(word in ("--watch", "--break") for word in command)
    with started([*command, "-o", log, "-p", process.pid], stderr=subprocess.DEVNULL) as tracer:
        wait_for(lambda: tracer_of(process) and log.read_text().count(" armed ") >= triggers)
        yield
        tracer.terminate()
        tracer.wait()


def ask(server, count):
    tell(server, f"{count}\n")
    return float(server.stdout.readline())


@contextmanager
def call_loop():
    with started([build("bench/serve", "-O1")]) as server:
        server.stdout.readline()
        yield server


def redis_request_time(server, count):
    command = ["redis-benchmark", "-s", server.socket, "-n", str(count), "-t", "set,get", "-q"]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return (time.perf_counter() - began) / (2 * count)


def compare(title, process, time_each, count, variants, rounds, show):
    """`variants` maps a label to a command, whether every call stops under it, and a target."""
    times = {label: [] for label in ("untraced", *variants)}
    for _ in range(rounds):
        times["untraced"].append(time_each(count))
        for label, (command, is_slow, _) in variants.items():
            with attached(process, command):
                times[label].append(time_each(count // SLOW_SHARE if is_slow else count))
    untraced = statistics.median(times.pop("untraced"))
    medians = {label: statistics.median(measured) for label, measured in times.items()}
    for label, ours in medians.items():
        figures = (f"{value * 1e6:.2f} µs" for value in (ours, untraced))
        show(f"{title}{label}", *figures, "untraced", ours / untraced, variants[label][2])
    return medians


def ways(flags, target):
    """As typed, without BPF, and without BPF but with --low-overhead."""
    logs_calls, watches = "none" not in flags, "--watch" in flags
    variants = {
        "": ([PYTRACE, *flags], False, target),
        ", --no-bpf": ([PYTRACE, "--no-bpf", *flags], logs_calls or watches, None),
    }
    if watches:
        variants[", --low-overhead"] = ([PYTRACE, "--low-overhead", *flags], False, None)
        command = [PYTRACE, "--no-bpf", "--low-overhead", *flags, "-e", "none"]
        variants[", --no-bpf --low-overhead -e none"] = (command, False, None)
    return variants


def pauses(show):
    """The longest that a waiting program goes without running; it wakes every millisecond."""
    with call_loop() as server:

        def pause_so_far():
            time.sleep(0.1)
            pause = ask(server, 1)
            server.stdout.readline()
            return pause

        def both_pauses(command):
            tell(server, "0\n")
            with attached(server, command):
                attaching = pause_so_far()
                tell(server, "0\n")
            return attaching, pause_so_far()

        straces = both_pauses([STRACE, "-f", "-e", "openat"])
        for label, flags in (("-e openat", []), ("a watch", ["--watch", "gCount"])):
            ours = both_pauses([PYTRACE, "-e", "openat", *flags])
            for what, pause, strace in zip(("attaching", "detaching"), ours, straces, strict=True):
                figures = (f"{value * 1e3:.1f} ms" for value in (pause, strace))
                show(f"{what} with {label}, longest pause", *figures, "strace", pause / strace)


def bystander(rounds, show):
    with call_loop() as traced, call_loop() as other:
        variants = {"": ([PYTRACE, "-e", "openat"], False, None)}
        title = "another process's read, while we are attached"
        compare(title, traced, partial(ask, other), 4_000_000, variants, rounds, show)


def full_trace_of_redis(show):
    """One run each. The server's own count of its writes tells how many records are missing."""

    def writes(server):
        info = subprocess.check_output(["redis-cli", "-s", server.socket, "info"], text=True)
        return int(re.search(r"total_writes_processed:(\d+)", info)[1])

    log = Path("redis.log")
    tracers = {"pytrace": [PYTRACE], "strace": [STRACE, "-f"], "perf trace": ["perf", "trace"]}
    with redis(os.getcwd()) as server:
        untraced = redis_request_time(server, 100_000)
        for name, command in tracers.items():
            if not shutil.which(command[0]):
                continue
            log.write_text("")
            with started([*command, "-o", log, "-p", server.pid]) as tracer:
                # Each of them has begun once it has logged the write of an answer.
                wait_for(
                    lambda tracer=tracer: (
                        tracer.poll() is not None or (writes(server) and "write" in log.read_text())
                    )
                )
                if tracer.poll() is not None:
                    print(f"{name} cannot trace here: {tracer.stderr.readline()}", file=sys.stderr)
                    continue
                seconds = redis_request_time(server, count := 30_000)
                tracer.send_signal(signal.SIGINT)
                tracer.wait()
            # An answer to SET is `+OK\r\n`, and one to GET is `$3\r\nVXK\r\n`.
            logged = len(re.findall(r"write.*\) += [59]$", log.read_text(), re.MULTILINE))
            title = (
                f"full trace: redis, {name}, {2 * count - logged:,} of {2 * count:,} writes lost"
            )
            figures = (f"{value * 1e6:.2f} µs" for value in (seconds, untraced))
            show(title, *figures, "untraced", seconds / untraced)


def run(wanted, rounds, show):
    if wanted("full trace: redis"):
        full_trace_of_redis(show)
    if wanted("attached redis"):
        with redis(os.getcwd()) as server:
            variants = ways(["-e", "openat", *REDIS_TRIGGERS], 1.25)
            variants[", strace -e openat"] = ([STRACE, "-f", "-e", "openat"], True, None)
            time_each = partial(redis_request_time, server)
            alone = [PYTRACE, "--no-bpf", "-e", "openat"]
            variants[", --no-bpf, no triggers"] = (alone, True, None)
            times = compare("attached redis", server, time_each, 400_000, variants, rounds, show)
        for label in (", --no-bpf", ", --no-bpf, no triggers"):
            ours, theirs = times[label], times[", strace -e openat"]
            figures = (f"{value * 1e6:.2f} µs" for value in (ours, theirs))
            show(f"attached redis{label}", *figures, "strace", ours / theirs, 1.2)
    if wanted(title := "triggers on redis"):
        idle = [PYTRACE, "-e", "none", "--watch", "*(long *)&server"]
        # The watch tells when both are armed.
        on_calls = [*idle, "--on-syscall", "write if duration > 1s || errno == ENOSPC do bt"]
        variants = {", an idle watch": (idle, False, None)}
        variants[", and a false --on-syscall on its writes"] = (on_calls, False, None)
        with redis(os.getcwd()) as server:
            compare(
                title, server, partial(redis_request_time, server), 400_000, variants, rounds, show
            )
    for flags in (
        ["-e", "openat"],
        ["-e", "none", "--break", "never"],
        ["-e", "none", "--watch", "gCount"],
    ):
        if wanted(title := f"attached reads, {' '.join(flags)}"):
            with call_loop() as server:
                variants = ways(flags, 2.5)
                compare(title, server, partial(ask, server), 4_000_000, variants, rounds, show)
    if wanted("attaching and detaching"):
        pauses(show)
    if wanted("another process, while attached"):
        bystander(rounds, show)
