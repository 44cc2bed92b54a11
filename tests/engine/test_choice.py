"""The choice of a mode, as a table."""

from itertools import product

import pytest

from tracer.engine.modes import Abilities, Logged, Mechanism, Needs, Reason, choose

NONE, SOME, AT_TIMES, ALL = Logged
NEEDS = {
    "launched": {"launches": True},
    "attached": {"detaching": Reason("attached")},
    "unfollowed": {"launches": True, "detaching": Reason("unfollowed")},
    "entry": {"entry_stop": Reason("entry")},
    "exit": {"exit_stop": Reason("exit")},
    "triggers": {"has_triggers": True},
    "low": {"low_overhead": True},
    "busy": {"is_busy": True},
    "refused": {"lacks_filter": True},
    "sandboxed": {"has_own_filter": True},
    "outranked": {"filter_problem": Reason("outranked")},
}
ABILITIES = {
    "no-bpf": {"no_bpf": Reason("no-bpf")},
    "no-seccomp": {"no_bpf": Reason("no-seccomp"), "no_seccomp": Reason("no-seccomp")},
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
    (SOME, "launched busy", "SECCOMP"),
    (SOME, "launched entry", "SECCOMP"),
    (SOME, "launched triggers", "SECCOMP loaded"),
    (SOME, "launched triggers no-bpf", "SECCOMP signals"),
    (SOME, "launched no-seccomp", "PTRACE"),
    (SOME, "launched refused", "PTRACE"),
    (SOME, "launched outranked", "PTRACE"),
    (SOME, "launched outranked triggers", "BPF loaded"),
    (SOME, "attached", "BPF loaded captured"),
    (SOME, "attached exit", "BPF loaded"),
    (SOME, "attached entry", "PTRACE"),
    (SOME, "attached entry triggers", "PTRACE loaded"),
    (SOME, "attached no-bpf", "PTRACE"),
    (SOME, "attached busy sandboxed", "BPF loaded captured"),
    (SOME, "unfollowed", "BPF loaded captured"),
    (AT_TIMES, "launched triggers", "BPF loaded captured"),
    (AT_TIMES, "launched triggers no-bpf", "PTRACE signals"),
    (ALL, "launched", "PTRACE"),
    (ALL, "launched triggers", "PTRACE loaded"),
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
        "signals": mode.filter_follows_signals,
    }
    assert [mode.calls.name, *(word for word in has if has[word])] == expected.split()


def test_a_slow_mode_names_all_that_rules_the_faster_ones_out():
    reason = choose(*inputs(SOME, ["unfollowed", "entry"])).why_all_calls_stop
    assert reason.cause == "entry, and unfollowed"
    assert (
        choose(*inputs(SOME, ["launched", "no-seccomp"])).why_all_calls_stop.cause == "no-seccomp"
    )


def test_a_remedy_is_not_offered_where_it_would_not_help():
    assert "seccomp filter costs" in choose(*inputs(SOME, ["launched", "exit"])).no_capture.cause


def test_no_mode_uses_what_it_cannot_have_or_misses_a_logged_call():
    words, seen = [*NEEDS, *ABILITIES], set()
    for logged, *chosen in product(Logged, *[(False, True)] * len(words)):
        needs, abilities = inputs(
            logged, [w for w, is_in in zip(words, chosen, strict=True) if is_in]
        )
        mode = choose(needs, abilities)
        seen.add(mode.calls)
        assert mode.calls is not Mechanism.NONE or logged is NONE
        assert (mode.why_all_calls_stop is not None) == (mode.calls is Mechanism.PTRACE)
        assert not (mode.loads_bpf and abilities.no_bpf)
        if mode.calls is Mechanism.BPF:
            assert mode.loads_bpf and not needs.entry_stop
        if mode.calls is Mechanism.SECCOMP or mode.may_add_filters:
            assert not (needs.detaching or abilities.no_seccomp or needs.filter_problem)
        if mode.no_capture is None:
            assert mode.calls is Mechanism.BPF and mode.has_ring and not needs.exit_stop
    assert seen == set(Mechanism)
