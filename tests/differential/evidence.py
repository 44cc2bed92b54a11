"""Proof that a mode's fast paths ran, from what the program saw and not from pytrace's word.

Each ptrace-stop is a voluntary context switch, which a busy machine does not add to.
"""

import os
import platform
import re

from tests.differential import functions
from tests.differential.call_triggers import PROBED
from tests.differential.calls import ALSO_CAPTURED
from tests.differential.program import Matched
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
        yield from _call_tests(scenario, mode, outcome)
        yield from _functions(scenario, mode, outcome)
        yield from _allocator(scenario, mode, outcome)


def _filter(scenario, mode, outcome):
    has_filter = int(re.search(r"Seccomp_filters:\s*(\d+)", outcome.status)[1]) > _own_filters()
    if mode.kernel == "ptrace" or mode.start == "attached" or _tests_calls(scenario, mode):
        assert not has_filter, "the program has a seccomp filter"
    elif mode.calls != "all":
        assert has_filter, "the program has no seccomp filter"
        yield "seccomp filter"


def _tests_calls(scenario, mode):
    """A filter would stop the calls whose condition is false."""
    return mode.kernel == "bpf" and (scenario.traits.has_call_triggers or mode.log == "history")


def _calls(scenario, mode, outcome):
    logged, unlogged = (outcome.windows[scenario.probes[n]].switches for n in ("write", "getppid"))
    is_filtered = (
        mode.calls != "all" and mode.start == "launched" and not _tests_calls(scenario, mode)
    )
    if mode.kernel == "ptrace":
        assert min(logged, unlogged) >= 2 * PROBE_STEPS, f"only {logged} and {unlogged} stops"
        yield "every call stops"
    # Without BPF, every call stops for a while after a watch has moved or threads have been held.
    is_calm = not (scenario.traits.has_threads or scenario.targets.has_moving_watch)
    by_filter = mode.kernel == "seccomp" and is_filtered and is_calm
    if mode.calls != "all" and (mode.kernel == "bpf" or by_filter):
        assert unlogged < PROBE_STEPS, f"calls that are not logged made {unlogged} stops"
        yield "calls selected by seccomp" if is_filtered else "calls selected by BPF"
    cannot_capture = scenario.traits.is_32_bit or (is_filtered and _own_filters())
    if _captures(mode) and mode.calls != "matched" and not cannot_capture:
        tested = {name for trigger in scenario.program.call_triggers for name in trigger.names}
        for name in ("write", *ALSO_CAPTURED):
            window = outcome.windows[scenario.probes[name]]
            if any(record["name"] in tested for record in window.expected):
                continue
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


def _call_tests(scenario, mode, outcome):
    if not scenario.traits.has_call_triggers:
        return
    window = outcome.windows[scenario.probes[PROBED]]
    matches = sum(isinstance(record, Matched) for record in window.expected)
    told = f"{window.switches} stops for {matches} matches in {PROBE_STEPS} calls"
    if mode.kernel != "bpf":
        assert window.switches >= PROBE_STEPS, told
    elif (mode.calls != "all" or mode.capture == "capture") and not scenario.traits.is_32_bit:
        assert matches <= window.switches <= matches + _OTHER_STOPS, told
        yield "conditions of --on-syscall in the kernel"


def has_uprobes():
    """Those for all threads of a process."""
    release = tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
    return release >= (6, 10) and not IS_AARCH64


def _may_probe(scenario, mode):
    """A return reads the stack, and no uprobe may run an instruction that a watch could catch."""
    watches_reads = any(each.flag in ("--rwatch", "--awatch") for each in scenario.program.triggers)
    return mode.kernel == "bpf" and has_uprobes() and not watches_reads


def _functions(scenario, mode, outcome):
    for family in (each for each in scenario.targets.families if each in scenario.probes):
        window = outcome.windows[scenario.probes[family]]
        calls, false = len(window.expected), window.expected.count(None)
        told = f"{window.switches} stops, {calls} calls, {false} false: {family.trigger.arguments}"
        # A return stops if its actions are to run.
        acting = calls - false if family.style == functions.RESULT else 0
        if mode.kernel != "bpf" or mode.capture == "stops":
            assert window.switches >= 2 * calls, told
        elif _may_probe(scenario, mode) and mode.capture in ("capture", "preempting"):
            # An entry stops if its instruction is a store, so `test_modes.py` says where none may.
            assert window.switches <= calls + acting + _OTHER_STOPS, told
            if calls - acting > _OTHER_STOPS:
                yield "returns sampled by uprobes"
                yield from ["results tested by uprobes"] * (family.style == functions.RESULT)
            if window.switches <= acting + _OTHER_STOPS < calls:
                yield "entries sampled by uprobes"


def _allocator(scenario, mode, outcome):
    if not scenario.targets.heap_object:
        return
    stops = outcome.windows[scenario.probes[scenario.targets.heap_object]].switches
    told = f"{stops} stops for {PROBE_STEPS} blocks that nobody watches"
    if mode.kernel != "bpf":
        assert stops >= 4 * PROBE_STEPS, told
    elif _may_probe(scenario, mode) and mode.capture != "tinyring":
        assert stops <= _OTHER_STOPS, told
        yield "the allocator sampled by uprobes"
