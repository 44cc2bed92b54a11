"""The ways in which pytrace can be made to see the same program."""

from itertools import product, starmap
from typing import NamedTuple

from tests.differential import rings
from tests.differential.program import BEGIN, END
from tests.support import ENGINES

KERNEL_FLAGS = {"bpf": [], "seccomp": ["--no-bpf"], "ptrace": ["--no-seccomp-bpf"]}
CAPTURE_VARIABLES = {
    "stops": {"PYTRACE_CAPTURE_AFTER": "1000000000", "PYTRACE_RING_SIZE": ""},
    "capture": {"PYTRACE_CAPTURE_AFTER": "0", "PYTRACE_RING_SIZE": ""},
    "tinyring": {"PYTRACE_CAPTURE_AFTER": "0", "PYTRACE_RING_SIZE": "4096"},
    # With the programs that a kernel gets which preempts them.
    "preempting": {"PYTRACE_CAPTURE_AFTER": "0", "PYTRACE_PREEMPTION": "yes"},
    # Capture begins in the middle of the windows.
    "late": {"PYTRACE_CAPTURE_AFTER": "192", "PYTRACE_RING_SIZE": ""},
}


class Mode(NamedTuple):
    engine: str
    # The most that the kernel may be asked to do.
    kernel: str
    capture: str
    # "all", "some" with -e, or only those "matched" by an --on-syscall.
    calls: str
    start: str
    # "whole"; or with --ring its "tail", and also a "history".
    log: str = "whole"

    def __str__(self):
        return "-".join(self).removesuffix("-whole")

    def flags(self, scenario):
        # A large variable fits no debug registers, so then pytrace chooses for each watch.
        is_mixed = self.engine == "hardware" and scenario.traits.has_large
        selection = {
            "all": ["-e", "all"] * scenario.traits.has_call_triggers,
            "some": ["-e", ",".join(scenario.selected_calls)],
            "matched": ["--on-syscall", f"{BEGIN},{END}"],
        }[self.calls]
        engine = ["--watch-engine", "auto" if is_mixed else self.engine]
        details = ["-y", "-i", "-Y"] * scenario.traits.has_details
        return [
            *engine,
            *KERNEL_FLAGS[self.kernel],
            *selection,
            *details,
            *rings.flags(scenario, self),
        ]

    def suits(self, scenario):
        """To step through a long program, or Go's start of a program or thread, takes minutes."""
        traits = scenario.traits
        starts_any = self.start == "launched" or traits.starts_threads
        is_slow = not traits.is_short or (scenario.language.has_scheduler and starts_any)
        # With a `history`, every call is kept unless -e says otherwise.
        if self.calls == "matched" and (self.log == "history" or not traits.has_call_triggers):
            return False
        return not (self.engine == "step" and is_slow)


def mode(name):
    return Mode(*name.split("-"))


# Every other mode is compared with this one, where everything stops.
PLAIN = mode("hardware-ptrace-stops-all-launched")
_CALLS = ("all", "some", "matched")
_AXES = (ENGINES, KERNEL_FLAGS, CAPTURE_VARIABLES, _CALLS, ("launched", "attached"))
ALL = [
    each
    for each in starmap(Mode, product(*_AXES))
    if each != PLAIN and (each.kernel == "bpf" or each.capture == "stops")
]
