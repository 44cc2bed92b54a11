"""Choose how system calls are observed, from what a run needs and what it can use here.

`choose` is pure, and is asked again whenever a need or an ability changes.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING

from msgspec import Struct

from tracer.copies import Copies

if TYPE_CHECKING:
    from tracer.terms import Term


class Reason(Struct, frozen=True):
    """Why something is not done more cheaply. `cause` follows "because"; `remedy` is an order."""

    cause: str
    remedy: str = ""
    # Whether the user has ruled the cheaper way out on purpose, and so needs no warning.
    is_asked_for: bool = False

    def __and__(self, other: Reason) -> Reason:
        """For two ways that are both ruled out. Either remedy will do."""
        if other == self:
            return self
        remedy = ", or ".join(filter(None, (self.remedy, other.remedy)))
        is_asked_for = self.is_asked_for or other.is_asked_for
        return Reason(f"{self.cause}, and {other.cause}", remedy, is_asked_for)


class Logged(Enum):
    NO_CALLS = auto()
    SOME_CALLS = auto()
    # Every call, but only between a `start` action and a `stop`.
    ALL_CALLS_AT_TIMES = auto()
    ALL_CALLS = auto()


class Needs(Struct, frozen=True, kw_only=True):
    logged: Logged = Logged.NO_CALLS
    # Why a logged call's thread must be stopped before the call runs, or at least after it.
    entry_stop: Reason | None = None
    exit_stop: Reason | None = None
    # What a call must have copied to do without those stops; and why, if its descriptors cannot
    # be, it must stop before it runs.
    copies: Copies = Copies()
    early_descriptors: Reason | None = None
    # By the name of a call of the native ABI: a test that holds whenever a trigger wants its stop.
    call_tests: tuple[tuple[str, Term], ...] = ()
    # Why the thread of every logged hit must be stopped.
    hit_stop: Reason | None = None
    # Why a process may have to run on without us.
    detaching: Reason | None = None
    launches: bool = False
    has_triggers: bool = False
    low_overhead: bool = False
    # Whether calls stop often enough to pay for capturing them.
    is_busy: bool = False
    # The rest are one process's: the kernel has refused it our seccomp filter; it has one of its
    # own; why ours no longer stops all the calls that must stop; and why it cannot be suspended.
    lacks_filter: bool = False
    has_own_filter: bool = False
    filter_problem: Reason | None = None
    active_filter: Reason | None = None


class Abilities(Struct, frozen=True, kw_only=True):
    no_bpf: Reason | None = None
    no_seccomp: Reason | None = None
    # Why a filter cannot be suspended, and why BPF cannot name descriptors.
    no_suspension: Reason | None = None
    no_descriptors: Reason | None = None
    # Whether a call's result overwrites its first argument. A wait can then be restarted only if
    # its entry was seen.
    loses_call_arguments: bool = False


class Mechanism(Enum):
    """What observes a process's calls."""

    NONE = auto()
    # A seccomp filter stops the wanted ones at their entry.
    SECCOMP = auto()
    # Programs on the system call tracepoints stop the wanted ones at their exit, or capture them.
    BPF = auto()
    # PTRACE_SYSCALL stops all of them twice.
    PTRACE = auto()


class Mode(Struct, frozen=True, kw_only=True):
    """Each `no_...` says why that is not used for calls, and is None if it is or may be."""

    calls: Mechanism
    no_filter: Reason | None
    no_bpf: Reason | None
    no_capture: Reason | None
    # For `Mechanism.PTRACE`: both of the first two.
    why_all_calls_stop: Reason | None
    no_hit_capture: Reason | None
    # Whether the run has BPF, which triggers use too, and whether that may come to capture calls.
    loads_bpf: bool
    may_capture: bool
    # Whether the process has our filter, but BPF stands in for it.
    suspends_filter: bool
    # Whether a watch may add a filter later.
    may_add_filters: bool
    # Whether the filter must stop the calls that change signal masks and actions.
    filter_follows_signals: bool
    # Whether calls may stop for a while after a hold, to show which threads are in one.
    holds_stop_calls: bool


_ALL_LOGGED = Reason("no call is left out", "name the calls with -e")
_TESTED = Reason("a seccomp filter cannot test a condition on a call's result")
_NONE_LOGGED = Reason("no call is logged")
_NOT_BUSY = Reason("the run has not yet made enough calls to pay for loading BPF")
_FEW_LOGGED = Reason("that costs the other calls less than BPF does, while logged ones are few")
_BESIDE_OURS = Reason("suspending our seccomp filter would suspend the program's own too")
_FILTER_IS_CHEAPER = Reason("a seccomp filter costs the other calls less than BPF does")
_REFUSED = Reason(
    "a seccomp filter would keep setuid programs from working", "give pytrace CAP_SYS_ADMIN"
)
BPF_NOT_NEEDED = Reason("BPF was not needed when the run began")
_NOT_LOADED = Reason(BPF_NOT_NEEDED.cause, "attach with -p")
_OWN_FILTER = Reason("BPF misses the entry of a call that the program's own seccomp filter refuses")


def choose(needs: Needs, abilities: Abilities) -> Mode:
    """Return the cheapest mechanism that meets the needs, and why each other one is not used.

    A seccomp filter comes first, because BPF's tracepoints cost every process on the host.
    But a filter cannot be removed, and must be suspended to spare a logged call its stops.
    """
    logs_calls, logs_all = needs.logged is not Logged.NO_CALLS, needs.logged is Logged.ALL_CALLS
    names_all = logs_all or needs.logged is Logged.ALL_CALLS_AT_TIMES
    no_filter = abilities.no_seccomp or needs.detaching or (_ALL_LOGGED if names_all else None)
    if needs.call_tests and not (no_filter or abilities.no_bpf or needs.entry_stop):
        no_filter = _TESTED
    may_filter = no_filter is None

    entry_stop, exit_stop = needs.entry_stop, needs.exit_stop
    if abilities.no_descriptors:
        early = needs.early_descriptors
        entry_stop = entry_stop or (early and early & abilities.no_descriptors)
        exit_stop = exit_stop or abilities.no_descriptors
    no_capture = entry_stop or exit_stop if logs_calls else _NONE_LOGGED
    if may_filter:
        no_capture = no_capture or abilities.no_bpf or abilities.no_suspension
    may_capture = no_capture is None
    captures_all = may_capture and needs.is_busy

    must_observe = logs_calls or abilities.loses_call_arguments
    bpf_picks = must_observe and not (may_filter or logs_all or entry_stop)
    loads_bpf = not abilities.no_bpf and (needs.has_triggers or bpf_picks or captures_all)

    # A trap of ours can reset a signal's action and mask, so the program's changes must be seen.
    follows_signals = needs.has_triggers and not loads_bpf
    # Those of an attached process are mostly set already, and can be inferred.
    if follows_signals and not may_filter:
        must_observe |= bool(abilities.no_seccomp) or (needs.launches and not needs.low_overhead)

    problem = needs.filter_problem or (_REFUSED if needs.lacks_filter else None)
    no_bpf = abilities.no_bpf or entry_stop
    if logs_all and not captures_all:
        no_bpf = no_bpf or no_capture or _NOT_BUSY
    elif logs_all and needs.has_own_filter:
        no_bpf = no_bpf or _OWN_FILTER
    elif not loads_bpf:
        no_bpf = no_bpf or (_NOT_LOADED if problem else _FILTER_IS_CHEAPER)

    if may_filter and not needs.lacks_filter:
        kept = problem or needs.active_filter or (_BESIDE_OURS if needs.has_own_filter else None)
        no_capture = no_capture or kept or (None if needs.is_busy else _FEW_LOGGED)
    suspends_filter = may_filter and not (needs.lacks_filter or no_capture)

    no_filter = no_filter or problem
    if not (must_observe or needs.filter_problem or (follows_signals and not no_filter)):
        calls = Mechanism.NONE
    elif no_filter is None and not suspends_filter:
        calls = Mechanism.SECCOMP
    else:
        calls = Mechanism.PTRACE if no_bpf else Mechanism.BPF
    stops_all = calls is Mechanism.PTRACE
    return Mode(
        calls=calls,
        no_filter=no_filter,
        no_bpf=no_bpf,
        no_capture=no_capture or no_bpf,
        why_all_calls_stop=no_bpf & no_filter if no_bpf and no_filter and stops_all else None,
        no_hit_capture=needs.hit_stop,
        loads_bpf=loads_bpf,
        may_capture=may_capture,
        suspends_filter=suspends_filter,
        may_add_filters=no_filter is None,
        filter_follows_signals=follows_signals,
        holds_stop_calls=not needs.low_overhead,
    )
