"""Proof that a mode's fast paths ran, from what the program saw and not from pytrace's word.

Each ptrace-stop is a voluntary context switch, which a busy machine does not add to.
"""

import os
import re

from tests.differential.calls import ALSO_CAPTURED
from tests.differential.scenario import PROBE_STEPS
from tests.support import IS_AARCH64, proc_status

# A window's markers and its two counts of switches may stop, and so may a first hit at each pc.
_OTHER_STOPS = 12


def proven_paths(scenario, mode, outcome):
    """Asserts what the mode promises, and yields the name of each path that this proves."""
    yield from _filter(scenario, mode, outcome)
    if mode.engine == "hardware" and scenario.probes and not scenario.traits.has_large:
        yield from _calls(scenario, mode, outcome)
        yield from _conditions(scenario, mode, outcome)


def _filter(scenario, mode, outcome):
    has_filter = int(re.search(r"Seccomp_filters:\s*(\d+)", outcome.status)[1]) > _own_filters()
    if mode.kernel == "ptrace" or mode.start == "attached":
        assert not has_filter, "the program has a seccomp filter"
    elif mode.calls == "some":
        assert has_filter, "the program has no seccomp filter"
        yield "seccomp filter"


def _calls(scenario, mode, outcome):
    logged, unlogged = (outcome.windows[scenario.probes[n]].switches for n in ("write", "getppid"))
    is_filtered = (mode.calls, mode.start) == ("some", "launched")
    if mode.kernel == "ptrace":
        assert min(logged, unlogged) >= 2 * PROBE_STEPS, f"only {logged} and {unlogged} stops"
        yield "every call stops"
    # Without BPF, every call stops for a while after a watch has moved or threads have been held.
    is_calm = not (scenario.traits.has_threads or scenario.targets.has_moving_watch)
    by_filter = mode.kernel == "seccomp" and is_filtered and is_calm
    if mode.calls == "some" and (mode.kernel == "bpf" or by_filter):
        assert unlogged < PROBE_STEPS, f"calls that are not logged made {unlogged} stops"
        yield "calls selected by seccomp" if is_filtered else "calls selected by BPF"
    if _captures(mode) and not (scenario.traits.is_32_bit or (is_filtered and _own_filters())):
        for name in ("write", *ALSO_CAPTURED):
            window = outcome.windows[scenario.probes[name]]
            # A tiny ring is full after a few calls.
            most = len(window.expected) // (1 if mode.capture == "tinyring" else 2)
            assert window.switches < most, f"{name} should be captured: {window.switches} stops"
        yield "calls captured behind a suspended filter" if is_filtered else "calls captured by BPF"
        yield from ["paths and names captured"] * scenario.traits.has_details


def _captures(mode):
    return mode.kernel == "bpf" and mode.capture in ("capture", "tinyring", "preempting")


def _own_filters():
    return int(proc_status(os.getpid(), "Seccomp_filters"))


def _conditions(scenario, mode, outcome):
    for trigger in scenario.targets.provable.values():
        window = outcome.windows[scenario.probes[trigger]]
        hits, false = len(window.expected), window.expected.count(None)
        told = f"{window.switches} stops, {hits} hits, {false} false: {trigger.arguments}"
        if mode.kernel != "bpf" or IS_AARCH64:
            assert window.switches >= hits, told
        elif false >= _OTHER_STOPS:
            assert window.switches < hits, told
            yield f"conditions of {trigger.flag} in the kernel"
        # Some prints cannot be copied, so `test_modes.py` says where this must be proven.
        if _captures(mode) and not IS_AARCH64 and window.switches < hits - false:
            yield f"hits of {trigger.flag} captured by BPF"
