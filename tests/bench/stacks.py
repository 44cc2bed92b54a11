"""Loads for stacks with Python frames."""

from tests.bench.loads import Load, ours
from tests.support import FIXTURES, ROOT

SCRIPT, CALLS = FIXTURES / "bench/deep_calls.py", 20_000


def stack_loads():
    """The peer is the same program on a version of which pytrace gives only native frames."""
    known, unknown = (ROOT / f".cache/python-{name}/bin/python" for name in ("3.14", "3.15"))
    if not (known.exists() and unknown.exists()):
        return
    peer = "native frames only"
    for depth in (25, 100):
        for flags in ([], ["--json"]):
            command, plain = (
                ours(*flags, "-k", "-e", "getppid", python, SCRIPT, depth, CALLS)
                for python in (known, unknown)
            )
            title = ", ".join([f"stacks of {depth} Python functions", *flags])
            yield Load(title, command, {peer: plain}, {peer: 2}, ("stack", CALLS))
