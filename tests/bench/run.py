"""`make bench`: pytrace beside its peers, as ratios of medians from alternating runs.

python -m tests.bench.run [--rounds N] [--beside COMMIT] [WORD...]

With words, only the loads whose title has one. COMMIT adds that version of pytrace as a peer.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

from tests.bench import attached, snapshots
from tests.bench.debugging import debugging_loads
from tests.bench.everyday import everyday_loads
from tests.bench.loads import PYTRACE, REPORT, Load, gdb_peers, ours, strace_peers
from tests.bench.stacks import stack_loads
from tests.support import FIXTURES, ROOT, build, python_with_debug_information
from tests.syscalls.peer import STRACE

TREE = sysconfig.get_path("stdlib")


def call_loads(work):
    writes, per = [work, "write", 200_000, "data"], ("call", 200_000)
    find = ["find", TREE, "-size", "+1M", "-print"]
    tar = ["tar", "-cf", "/dev/zero", "--exclude=site-packages", TREE, "/usr/include"]
    for title, flags, command, target in (
        ("200,000 writes, text", [], writes, 0.5),
        ("200,000 writes, JSON", ["--json"], writes, 0.5),
        ("200,000 writes, text, --no-bpf", ["--no-bpf"], writes, 1.2),
        ("200,000 writes, JSON, --no-bpf", ["--no-bpf", "--json"], writes, 1.2),
        ("200,000 writes, -c", ["-c"], writes, 0.5),
        ("find", [], find, 0.8),
        ("find, -c", ["-c"], find, 0.5),
        ("tar", [], tar, 0.8),
        ("tar, -c", ["-c"], tar, 0.5),
    ):
        peer = "pinned strace"
        peers = {peer: strace_peers(*["-c"] * ("-c" in flags), *command)[peer]}
        each = per if command is writes else None
        yield Load(f"full trace: {title}", ours(*flags, *command), peers, {peer: target}, each)
    sources = " ".join(f"{path.stem}.o" for path in (FIXTURES / "behave").glob("*.c"))
    Path("Makefile").write_text(
        f"VPATH = {FIXTURES}/behave\nCFLAGS = -O2 -w -D_GNU_SOURCE -I{FIXTURES}\nall: {sources}\n"
    )
    make = ["make", "-sB", "-j2"]
    yield Load("make -j2", ours(*make), strace_peers(*make), {"strace": 1})
    reads = [work, "read", 10_000_000]
    peers = strace_peers("--seccomp-bpf", "-e", "openat", *reads)
    yield Load("-e openat, 10 million reads", ours("-e", "openat", *reads), peers, {"strace": 1.15})
    watched = ours("-e", "write", "--watch", "gCount", *reads)
    yield Load("--watch, 10 million reads", watched, {"untraced": reads}, {"untraced": 2})
    for way, target in (([], 2.5), (["--no-bpf"], None), (["--low-overhead"], None)):
        title = ", ".join(["--watch head->key, 10 million reads", *way])
        watched = ours(*way, "-e", "none", "--watch", "head->key", *reads)
        yield Load(title, watched, {"untraced": reads}, {"untraced": target})
    threads = [work, "threads", 2_000_000_000]
    yield Load("two computing threads", ours(*threads), {"untraced": threads}, {"untraced": 1.2})
    peers = {"python -c pass": [sys.executable, "-c", "pass"], "strace": [STRACE, "true"]}
    yield Load("start-up", [PYTRACE, "true"], peers, {"python -c pass": 6})


def hit_loads(work):
    stores, per = [work, "store", 20_000], ("hit", 20_000)
    each = "commands\n{}continue\nend\ncontinue\n"
    for title, flags, script, target in (
        ("hardware hits", ["--watch", "gCount"], "watch gCount\n" + each.format(""), 1 / 6),
        (
            "hits with bt",
            ["--watch", "gCount do bt"],
            "watch gCount\n" + each.format("bt\n"),
            1 / 3,
        ),
        (
            "conditional breaks",
            ["--break", "visit if index < 0"],
            "break visit if index < 0\ncontinue\n",
            1 / 3,
        ),
    ):
        peers = gdb_peers(f"start\n{script}", *stores)
        yield Load(
            f"20,000 {title}",
            ours("-e", "none", *flags, *stores),
            peers,
            {"pinned gdb": target},
            per,
        )
    stores, flags = [work, "store", 200_000], ["-e", "none", "--watch", "gCount if new == 777"]
    peers = gdb_peers("start\nwatch gCount if gCount == 777\ncontinue\ncontinue\n", *stores)
    peers = {"pinned gdb": peers["pinned gdb"], "--no-bpf": ours("--no-bpf", *flags, *stores)}
    title, per = "200,000 stores under a condition", ("store", 200_000)
    yield Load(title, ours(*flags, *stores), peers, {"pinned gdb": 0.125}, per)
    loop = [work, "block", 100_000]
    peers = gdb_peers("start\nset can-use-hw-watchpoints 0\nwatch block\ncontinue\n", *loop)
    command = ours("-e", "none", "--watch", "block", *loop)
    yield Load("compute loop, 4 KiB watch", command, peers, {"gdb": 0.01, "pinned gdb": 0.01})
    if python := python_with_debug_information():
        program, name = [python, "-c", "pass"], "_PyRuntime.initialized"
        peers = gdb_peers(f"start\nwatch {name}\n" + each.format(""), *program)
        yield Load(name, ours("-e", "none", "--watch", name, *program), peers, {"gdb": 2})


def page_loads(work):
    def watching(expression, *rest):
        return ours("-e", "none", "--watch", expression, *rest)

    count, peer = 40_000, "hardware hits, --no-bpf"
    hits = {peer: watching("gCount", "--no-bpf", work, "store", count)}
    for kind in ("integer", "floating-point", "atomic"):
        command = watching("area.table", work, f"beside-{kind}", count)
        yield Load(
            f"page watch, 40,000 {kind} stores beside it",
            command,
            hits,
            {peer: 1.5},
            ("store", count),
        )
    racing, peer = [work, "race", count], "without it, --no-bpf"
    command = watching("gCount", "--exact", *racing)
    peers = {peer: watching("gCount", "--no-bpf", *racing)}
    yield Load(
        "page watch, four racing threads, --exact", command, peers, {peer: 1.5}, ("hit", count)
    )
    reads, peer = [work, "read", 10_000_000], "a hardware watch"
    command, peers = watching("block", *reads), {peer: watching("gCount", *reads)}
    yield Load("page watch, 10 million reads elsewhere", command, peers, {peer: 1})
    stores, peer = [work, "large", count], "a tenth of it"
    peers = {peer: watching("large[0]@100000", *stores)}
    yield Load(
        "page watch, ten times the size",
        watching("large[0]@1000000", *stores),
        peers,
        {peer: 1.1},
        ("hit", count),
    )
    slices = [word for n in range(1, 200) for word in ("--watch", f"large[{64 * n}]@64")]
    command, peers = (
        watching("large[0]@64", *slices, *stores),
        {peer: watching("large[0]@64", *slices[:38], *stores)},
    )
    yield Load("page watch, ten times the watches", command, peers, {peer: 1.1}, ("hit", count))


def symbol_loads():
    library = next(Path("/usr/lib").glob("*/debug/libstdc++.so.6"), None)
    if library:
        program, name = (
            [build("triggers/pushes.cpp", "-Wl,--no-as-needed", f"-Wl,-rpath,{library.parent}")],
            "std::locale::_S_initialize",
        )
        peers = gdb_peers(f"set breakpoint pending on\nbreak {name}\nrun\n", *program)
        command = ours("-e", "none", "--tbreak", name, *program)
        yield Load("first hit in libstdc++", command, {"gdb": peers["gdb"]}, {"gdb": 1})
    if java := shutil.which("java"):
        program = [java, "-version"]
        yield Load(
            "-k on a JVM", ours("-k", *program), {"without -k": ours(*program)}, shows_memory=True
        )


def make_log(name, work, count):
    """A real log of a thousand calls and hits, its middle repeated to this many records."""
    command = ours(
        "--json", "--watch", "gCount", "sh", "-c", f"{work} write 800 data; {work} store 200"
    )
    execute(command)
    first, *lines = Path("log").read_text().splitlines(keepends=True)
    body = [line for line in lines if json.loads(line)["type"] in ("syscall", "watch")]
    with open(name, "w") as file:
        file.write(first)
        for _ in range(count // len(body) + 1):
            file.writelines(body)


def scaling_loads(work, wanted):
    tenth = "a tenth of it"
    command, small = (ours(work, "write", n, os.devnull) for n in (1_000_000, 100_000))
    title = "full trace: ten times the calls"
    yield Load(title, command, {tenth: small}, {tenth: 11}, memory_target=1.1)
    for title, program, count in (
        ("ten times the events", lambda n: [work, "count-and-write", n, os.devnull], 50_000),
        ("ten times the processes", lambda n: [build("stress/processes"), n], 1000),
        ("ten times the threads", lambda n: [work, "short-threads", n], 1000),
    ):
        command, small = (
            ours("--json", "--watch", "gCount", *program(n)) for n in (10 * count, count)
        )
        yield Load(title, command, {tenth: small}, {tenth: 11}, memory_target=1.1)
    if wanted("report, a million records"):
        make_log("million", work, 1_000_000)
        peers = {"jq -c .": ["jq", "-c", ".", "million"]}
        yield Load("report, a million records", [REPORT, "million"], peers, {"jq -c .": 1})
    if wanted("report as a page"):
        make_log("million", work, 1_000_000)
        command = [REPORT, "--html", "page.html", "million"]
        yield Load("report as a page", command, {"the text report": [REPORT, "million"]})
    if wanted("report, ten million records"):
        make_log("million", work, 1_000_000)
        make_log("ten", work, 10_000_000)
        peers = {tenth: [REPORT, "million"]}
        yield Load("report, ten million records", [REPORT, "ten"], peers, memory_target=1.1)


def execute(command, drive=lambda: None):
    """Seconds, and peak memory in KiB."""
    quiet = {
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        "stdin": subprocess.DEVNULL,
    }
    measured = [build("bench/peak_memory"), "peak", *map(str, command)]
    began = time.perf_counter()
    with subprocess.Popen(measured, **quiet) as process:
        drive()
    assert process.returncode == 0, command
    return time.perf_counter() - began, int(Path("peak").read_text())


def measure(load, rounds, older):
    commands = {"pytrace": load.ours, **load.peers}
    if older and not any(word in load.title for word in ("--func", "--ring", " free, ")):
        commands[older.name] = ["env", f"PYTHONPATH={older}", *load.ours]
    # Short loads get a warm-up and more rounds; very long ones get only one.
    runs = {name: [execute(command, load.drive)] for name, command in commands.items()}
    longest = max(first[0][0] for first in runs.values())
    if longest < 1:
        runs, rounds = {name: [] for name in commands}, 4 * rounds + 1
    for _ in range(rounds - 1 if longest < 25 else 0):
        for name, command in commands.items():
            runs[name].append(execute(command, load.drive))
    return {
        name: [statistics.median(column) for column in zip(*r, strict=True)]
        for name, r in runs.items()
    }


def verdict(ratio, target):
    return "" if target is None else f"{target:.3g}x: {'met' if ratio <= target else 'MISSED'}"


def show(title, ours, theirs, peer, ratio, target=None):
    cells = [title, ours, peer, theirs, f"{ratio:.3g}x", verdict(ratio, target)]
    print("|", " | ".join(cells), "|", flush=True)


def report(load, medians):
    seconds, memory = medians.pop("pytrace")

    def timed(value):
        each = f" ({value / load.per[1] * 1e6:.0f} µs a {load.per[0]})" if load.per else ""
        return f"{value:.3f} s{each}"

    for name, (peer_seconds, peer_memory) in medians.items():
        ratio = seconds / peer_seconds
        show(load.title, timed(seconds), timed(peer_seconds), name, ratio, load.targets.get(name))
        if load.memory_target or load.shows_memory:
            sizes = (f"{size / 1024:.1f} MiB" for size in (memory, peer_memory))
            show(f"{load.title}, memory", *sizes, name, memory / peer_memory, load.memory_target)


def check_out(commit):
    folder = Path(commit).absolute()
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "tracer", "syscalls"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--beside", metavar="COMMIT")
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()

    def wanted(title):
        return not options.words or any(word in title for word in options.words)

    work = build("bench/work", "-O1")
    print("| Load | pytrace | Peer | Its figure | Ratio | Target |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        older = options.beside and check_out(options.beside)
        for loads in (
            everyday_loads(work),
            call_loads(work),
            hit_loads(work),
            debugging_loads(work),
            page_loads(work),
            symbol_loads(),
            stack_loads(),
            scaling_loads(work, wanted),
        ):
            for load in loads:
                if wanted(load.title):
                    report(load, measure(load, options.rounds, older))
        attached.run(wanted, options.rounds, show)
        snapshots.run(wanted, options.rounds, show)


if __name__ == "__main__":
    main()
