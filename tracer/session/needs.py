"""What a configuration needs of the engine, and what the flags and this machine allow."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls import facts
from syscalls.call import FD_DETAILS
from syscalls.facts import calls_with
from tracer.arch import native
from tracer.engine.modes import Abilities, Logged, Needs, Reason
from tracer.linux import proc_mount
from tracer.session.config import Config


def needs_of(config: Config, is_log_live: bool) -> Needs:
    """`is_log_live`: each line must be out before the program goes on."""
    return Needs(
        logged=_logged(config),
        entry_stop=_entry_stop(config),
        exit_stop=_exit_stop(config, is_log_live),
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
    return min((name for name in names if name in config.choices.calls), default=None)


def _logged(config: Config) -> Logged:
    calls = config.choices.calls
    if not calls.is_everything:
        return Logged.SOME_CALLS if calls else Logged.NO_CALLS
    # `history` needs every call all the time.
    is_switched = config.has_action("start") or config.has_action("stop")
    is_at_times = is_switched and not config.has_action("history")
    return Logged.ALL_CALLS_AT_TIMES if is_at_times else Logged.ALL_CALLS


def _entry_stop(config: Config) -> Reason | None:
    options = config.decoding
    if config.injections:
        return Reason("a call is tampered with before it runs", "leave out -e inject and -e fault")
    if config.has_remarks:
        cause = "-Y, --namespace, --kvm and --secontext look at the process before a call"
        return Reason(cause, "leave those flags out")
    if config.stacks and (name := _first_logged(config, calls_with(facts.REPLACES_REGISTERS))):
        return Reason(f"-k needs the stack from before {name}()", f"do not log {name}")
    if options.mark_descriptors:
        # An execve closes descriptors, but only execveat names one.
        names = calls_with(facts.Closes) | calls_with(facts.Executes) & facts.calls_in_class("desc")
        if options.fd_detail & FD_DETAILS["socket"]:
            names |= calls_with(facts.CHANGES_SOCKET)
        if name := _first_logged(config, names):
            cause = f"-y and -P need the descriptors from before {name}()"
            return Reason(cause, "leave those flags out")
    return None


def _exit_stop(config: Config, is_log_live: bool) -> Reason | None:
    choices, options = config.choices, config.decoding
    flags = {
        "-k": config.stacks,
        "-i": choices.with_pc,
        "-P": config.paths,
        "--trace-fds": config.descriptors is not None,
        "-y": options.fd_detail,
        "--decode-pids": options.pid_detail,
        "-e read=": choices.dump_reads,
        "-e write=": choices.dump_writes,
        "--syscall-limit": choices.limit,
    }
    if used := _used(flags):
        remedy = f"leave out {used}{' and give -o FILE' * is_log_live}"
        return Reason(f"a copy of a call is not enough for {used}", remedy)
    if is_log_live:
        cause = "the log goes to a terminal, or to a stream that the command shares"
        return Reason(cause, "give -o FILE")
    return None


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
