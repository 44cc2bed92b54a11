"""The loads of `make bench` for functions, the flight recorder and heap lifetimes."""

import shutil

from tests.bench.everyday import UNPRIVILEGED, VARYING
from tests.bench.loads import PINNED, Load, ours, strace_peers
from tests.support import build

CALLS, OBJECTS, WRITES = 50_000, 10_000, 200_000


def function_loads():
    if not shutil.which("ltrace"):
        return
    program = [build("functions/busy", "-w", "-O2"), "alone", CALLS]
    peers = {"pinned ltrace": [*PINNED, "ltrace", "-o", "log", "-L", "-x", "price", *program]}
    for label, before, flags, target in (
        ("", [], [], 0.5),
        (", JSON", [], ["--json"], 0.5),
        (", --no-bpf", [], ["--no-bpf"], 1),
        (", ordinary user", UNPRIVILEGED, [], 1),
    ):
        command = [*before, *ours(*flags, "-e", "none", "--func", "price", *program)]
        targets = {"pinned ltrace": target}
        yield Load(f"--func, 50,000 calls{label}", command, peers, targets, ("call", CALLS))


def ring_loads(work):
    for label, before, flags, count, target in (
        ("200,000 writes", [], [], WRITES, 0.15),
        ("a million writes", [], [], 5 * WRITES, 0.15),
        ("a million varying writes", VARYING, [], 5 * WRITES, 0.15),
        ("200,000 writes, --no-bpf", [], ["--no-bpf"], WRITES, None),
    ):
        program, peer = [work, "write", count, "/dev/null"], "pinned strace"
        peers = {peer: [*before, *strace_peers(*program)[peer]]}
        command = [*before, *ours(*flags, "--ring", 1000, *program)]
        yield Load(f"--ring, {label}", command, peers, {peer: target}, ("call", count))


def heap_loads():
    orders = build("heap/orders", "-w", "-O2")
    for word in ("after", "until"):
        flags = ["-e", "none", "--watch", f"ret->cents at order_new:return {word} free"]
        for mode, label in (("many", "at once"), ("in_turn", "in turn")):
            peers = {"64 objects": ours(*flags, orders, mode, 64)}
            title = f"{word} free, 10,000 objects {label}"
            yield Load(title, ours(*flags, orders, mode, OBJECTS), peers, per=("object", OBJECTS))
    peers = {"--no-bpf": ours("--no-bpf", *flags, orders, "churn", CALLS)}
    title = "until free, 50,000 other blocks"
    yield Load(title, ours(*flags, orders, "churn", CALLS), peers, per=("block", CALLS))


def debugging_loads(work):
    yield from function_loads()
    yield from ring_loads(work)
    yield from heap_loads()
