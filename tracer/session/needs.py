"""What a configuration needs of the engine, and what the flags and this machine allow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from syscalls import facts
from syscalls.call import FD_DETAILS
from syscalls.facts import calls_with, calls_with_any
from tracer.arch import native
from tracer.copies import Copies
from tracer.engine.modes import Abilities, Logged, Needs, Reason
from tracer.linux import proc_mount
from tracer.session.config import Config

if TYPE_CHECKING:
    from tracer.terms import Term

_WITH_VECTORS = (facts.IOVECS, facts.MSGHDR, facts.MMSGHDRS)
# Both are beyond what can be copied, so a call that has more stops.
_MOST_ITEMS, _MOST_BYTES = 1 << 16, 1 << 20


def needs_of(config: Config, is_log_live: bool) -> Needs:
    """`is_log_live`: each line must be out before the program goes on."""
    return Needs(
        logged=_logged(config),
        entry_stop=_entry_stop(config),
        exit_stop=_exit_stop(config, is_log_live),
        copies=_copies(config),
        early_descriptors=_early_descriptors(config),
        call_tests=_call_tests(config),
        hit_stop=_hit_stop(config, is_log_live),
        detaching=_detaching(config),
        launches=bool(config.command),
        has_triggers=config.has_triggers,
        low_overhead=config.low_overhead,
    )


def abilities_of(config: Config) -> Abilities:
    no_seccomp = no_bpf = None
    if problem := proc_mount.problem():
        no_seccomp = no_bpf = Reason(*problem)
    elif not config.use_seccomp:
        no_seccomp = no_bpf = _ruled_out_by("--no-seccomp-bpf")
    elif not config.use_bpf:
        no_bpf = _ruled_out_by("--no-bpf")
    return Abilities(
        no_bpf=no_bpf, no_seccomp=no_seccomp, loses_call_arguments=native().loses_call_arguments
    )


def _ruled_out_by(flag: str) -> Reason:
    return Reason(f"{flag} is given", f"leave out {flag}", is_asked_for=True)


def _used(flags: Mapping[str, object]) -> str:
    return " and ".join(flag for flag, is_used in flags.items() if is_used)


def _first_logged(config: Config, names: frozenset[str]) -> str | None:
    calls = config.choices.calls | config.watched_calls
    return min((name for name in names if name in calls), default=None)


def _call_tests(config: Config) -> tuple[tuple[str, Term], ...]:
    if not config.watched_calls:
        return ()
    from tracer.triggers.system_calls.kernel_tests import tests_of

    return tuple(tests_of(config.triggers).items())


def _logged(config: Config) -> Logged:
    calls = config.choices.calls
    if not calls.is_everything:
        return Logged.SOME_CALLS if calls or config.watched_calls else Logged.NO_CALLS
    # `history` needs every call all the time.
    is_switched = config.has_action("start") or config.has_action("stop")
    is_at_times = is_switched and not config.has_action("history")
    return Logged.ALL_CALLS_AT_TIMES if is_at_times else Logged.ALL_CALLS


def _entry_stop(config: Config) -> Reason | None:
    if config.injections:
        return Reason("a call is tampered with before it runs", "leave out -e inject and -e fault")
    if config.has_remarks:
        cause = "--namespace, --kvm and --secontext look at the process before a call"
        return Reason(cause, "leave those flags out")
    if config.stacks and (name := _first_logged(config, calls_with(facts.REPLACES_REGISTERS))):
        return Reason(f"-k needs the stack from before {name}()", f"do not log {name}")
    if any(trigger.unwinds_before_exec for trigger in config.triggers):
        return Reason("bt needs the stack from before execve()", "leave execve out of --on-syscall")
    return None


def _early_descriptors(config: Config) -> Reason | None:
    if detail := config.fd_detail:
        # An execve closes descriptors, but only execveat names one.
        names = calls_with(facts.Closes) | calls_with(facts.Executes) & facts.calls_in_class("desc")
        if detail & FD_DETAILS["socket"]:
            names |= calls_with(facts.CHANGES_SOCKET)
        if name := _first_logged(config, names):
            cause = f"-y and -P need the descriptors from before {name}()"
            return Reason(cause, "leave those flags out")
    return None


def _exit_stop(config: Config, is_log_live: bool) -> Reason | None:
    choices = config.choices
    flags = {
        "-k": config.stacks,
        "-e read=": choices.dump_reads,
        "-e write=": choices.dump_writes,
        "--syscall-limit": choices.limit,
    }
    # A call that is held back is not written before the hit that runs `history`, which stops.
    is_held_back = config.has_action("history") and not config.has_action("start")
    return _stop_for(_used(flags), "a call", is_log_live and not is_held_back)


def _hit_stop(config: Config, is_log_live: bool) -> Reason | None:
    return _stop_for(_used({"-k": config.stacks, "--exact": config.exact}), "a hit", is_log_live)


def _stop_for(flags: str, what: str, is_log_live: bool) -> Reason | None:
    if flags:
        remedy = f"leave out {flags}{' and give -o FILE' * is_log_live}"
        return Reason(f"a copy of {what} is not enough for {flags}", remedy)
    if is_log_live:
        cause = "the log goes to a terminal, or to a stream that the command shares"
        return Reason(cause, "give -o FILE")
    return None


def _copies(config: Config) -> Copies:
    choices, options = config.choices, config.decoding
    if not (choices.calls or config.watched_calls):
        return Copies()
    most_items = most_bytes = 0
    if not config.summary_only and _first_logged(config, calls_with_any(*_WITH_VECTORS)):
        is_verbose = options.verbose or not choices.abridged.is_everything
        # A decoder reads one more than it shows, and looks for a netlink header's length.
        most_items = min(_MOST_ITEMS, _MOST_ITEMS if is_verbose else options.string_limit + 1)
        most_bytes = min(max(options.string_limit + 1, 4), _MOST_BYTES)
    return Copies(
        most_items=most_items,
        most_bytes=most_bytes,
        fd_detail=config.fd_detail,
        has_command=config.style.show_command,
        names_processes=bool(options.pid_detail),
        has_registers=config.tells_of_blocking and config.stacks,
    )


def _detaching(config: Config) -> Reason | None:
    if config.pids:
        return Reason("an attached process cannot be given a seccomp filter")
    flags = {
        "--no-follow": not config.follow,
        "-b": config.detaches_at_exec,
        "--syscall-limit": config.choices.limit,
        "the action detach": config.has_action("detach"),
    }
    if used := _used(flags):
        return Reason(f"a seccomp filter cannot be removed for {used}", f"leave out {used}")
    return None
