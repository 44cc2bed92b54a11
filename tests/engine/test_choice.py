"""The choice of a mode, as a table."""

from itertools import chain, combinations, product

import pytest

from tracer.engine.modes import Abilities, Logged, Mechanism, Needs, Reason, choose
from tracer.terms import Input

NONE, SOME, AT_TIMES, ALL = Logged
NEEDS = {
    "launched": {"launches": True},
    "attached": {"detaching": Reason("attached")},
    "unfollowed": {"launches": True, "detaching": Reason("unfollowed")},
    "entry": {"entry_stop": Reason("entry")},
    "exit": {"exit_stop": Reason("exit")},
    "tested": {"call_tests": (("fsync", Input("result")),), "has_triggers": True},
    "triggers": {"has_triggers": True},
    "low": {"low_overhead": True},
    "busy": {"is_busy": True},
    "refused": {"lacks_filter": True},
    "sandboxed": {"has_own_filter": True},
    "guarding": {"active_filter": Reason("guarding")},
    "closing": {"early_descriptors": Reason("closing")},
    "outranked": {"filter_problem": Reason("outranked")},
}
ABILITIES = {
    "no-bpf": {"no_bpf": Reason("no-bpf")},
    "no-seccomp": {"no_bpf": Reason("no-seccomp"), "no_seccomp": Reason("no-seccomp")},
    "no-suspension": {"no_suspension": Reason("no-suspension")},
    "no-names": {"no_descriptors": Reason("no-names")},
    "arm": {"loses_call_arguments": True},
}
# What is logged and what else holds; what observes calls, and what else the mode has.
TABLE = [
    (NONE, "launched", "NONE"),
    (NONE, "attached", "NONE"),
    (NONE, "launched arm", "SECCOMP"),
    (NONE, "attached arm", "BPF loaded"),
    (NONE, "attached arm no-bpf", "PTRACE"),
    (NONE, "launched triggers", "NONE loaded"),
    (NONE, "launched triggers no-bpf", "SECCOMP signals"),
    (NONE, "launched triggers no-bpf refused", "NONE signals"),
    (NONE, "launched triggers no-seccomp low", "PTRACE signals"),
    (NONE, "launched triggers outranked", "BPF loaded"),
    (NONE, "unfollowed triggers no-bpf", "PTRACE signals"),
    (NONE, "unfollowed triggers no-bpf low", "NONE signals"),
    (NONE, "attached triggers no-bpf", "NONE signals"),
    (SOME, "launched", "SECCOMP"),
    (SOME, "launched busy", "BPF loaded captured suspended"),
    (SOME, "launched busy triggers", "BPF loaded captured suspended"),
    (SOME, "launched busy no-suspension", "SECCOMP"),
    (SOME, "launched busy no-bpf", "SECCOMP"),
    (SOME, "launched busy exit", "SECCOMP"),
    (SOME, "launched busy sandboxed", "SECCOMP loaded"),
    (SOME, "launched busy guarding", "SECCOMP loaded"),
    (SOME, "launched busy outranked", "BPF loaded"),
    (SOME, "launched busy refused", "BPF loaded captured"),
    (SOME, "launched entry", "SECCOMP"),
    (SOME, "launched triggers", "SECCOMP loaded"),
    (SOME, "launched triggers no-bpf", "SECCOMP signals"),
    (SOME, "launched no-seccomp", "PTRACE"),
    (SOME, "launched refused", "PTRACE"),
    (SOME, "launched outranked", "PTRACE"),
    (SOME, "launched outranked triggers", "BPF loaded"),
    (SOME, "launched tested", "BPF loaded captured"),
    (SOME, "launched tested exit", "BPF loaded"),
    (SOME, "launched tested entry", "SECCOMP loaded"),
    (SOME, "launched tested no-bpf", "SECCOMP signals"),
    (SOME, "launched tested no-seccomp", "PTRACE signals"),
    (SOME, "attached tested", "BPF loaded captured"),
    (SOME, "attached tested no-bpf", "PTRACE signals"),
    (SOME, "attached", "BPF loaded captured"),
    (SOME, "attached exit", "BPF loaded"),
    (SOME, "attached closing", "BPF loaded captured"),
    (SOME, "attached no-names", "BPF loaded"),
    (SOME, "attached closing no-names", "PTRACE"),
    (SOME, "attached entry", "PTRACE"),
    (SOME, "attached entry triggers", "PTRACE loaded"),
    (SOME, "attached no-bpf", "PTRACE"),
    (SOME, "attached busy sandboxed", "BPF loaded captured"),
    (SOME, "unfollowed", "BPF loaded captured"),
    (AT_TIMES, "launched triggers", "BPF loaded captured"),
    (AT_TIMES, "launched triggers no-bpf", "PTRACE signals"),
    (ALL, "launched", "PTRACE"),
    (ALL, "launched triggers", "PTRACE loaded"),
    (ALL, "launched tested", "PTRACE loaded"),
    (ALL, "launched tested busy", "BPF loaded captured"),
    (ALL, "launched busy", "BPF loaded captured"),
    (ALL, "attached busy", "BPF loaded captured"),
    (ALL, "launched busy exit", "PTRACE"),
    (ALL, "launched busy no-bpf", "PTRACE"),
    (ALL, "launched busy sandboxed", "PTRACE loaded"),
]


def inputs(logged, words):
    def given(table):
        return {key: value for word in words for key, value in table.get(word, {}).items()}

    assert set(words) <= {*NEEDS, *ABILITIES}
    return Needs(logged=logged, **given(NEEDS)), Abilities(**given(ABILITIES))


@pytest.mark.parametrize(("logged", "words", "expected"), TABLE)
def test_the_mode(logged, words, expected):
    mode = choose(*inputs(logged, words.split()))
    has = {
        "loaded": mode.loads_bpf,
        "captured": mode.no_capture is None,
        "suspended": mode.suspends_filter,
        "signals": mode.filter_follows_signals,
    }
    assert [mode.calls.name, *(word for word in has if has[word])] == expected.split()


def test_a_slow_mode_names_all_that_rules_the_faster_ones_out():
    reason = choose(*inputs(SOME, ["unfollowed", "entry"])).why_all_calls_stop
    assert reason.cause == "entry, and unfollowed"
    assert (
        choose(*inputs(SOME, ["launched", "no-seccomp"])).why_all_calls_stop.cause == "no-seccomp"
    )


def test_a_filtered_command_is_told_what_keeps_its_calls_from_being_captured():
    assert choose(*inputs(SOME, ["launched", "exit"])).no_capture.cause == "exit"
    assert "logged ones are few" in choose(*inputs(SOME, ["launched"])).no_capture.cause


def test_no_mode_uses_what_it_cannot_have_or_misses_a_logged_call():
    words, seen = [*NEEDS, *ABILITIES], set()
    for logged, chosen in product(Logged, chain(*(combinations(words, n) for n in range(6)))):
        needs, abilities = inputs(logged, chosen)
        mode = choose(needs, abilities)
        seen.add(mode.calls)
        assert mode.calls is not Mechanism.NONE or logged is NONE
        assert (mode.why_all_calls_stop is not None) == (mode.calls is Mechanism.PTRACE)
        assert not (mode.loads_bpf and abilities.no_bpf)
        if mode.calls is Mechanism.BPF:
            assert mode.loads_bpf and not needs.entry_stop
        if mode.calls is Mechanism.SECCOMP or mode.may_add_filters:
            assert not (needs.detaching or abilities.no_seccomp or needs.filter_problem)
        if needs.call_tests and not (abilities.no_bpf or needs.entry_stop):
            assert mode.calls is not Mechanism.SECCOMP and not mode.may_add_filters
        if mode.suspends_filter:
            assert mode.no_capture is None and not abilities.no_suspension
            assert not (needs.has_own_filter or needs.active_filter or needs.filter_problem)
        if mode.no_capture is None:
            assert mode.calls is Mechanism.BPF and mode.may_capture and not needs.exit_stop
    assert seen == set(Mechanism)
