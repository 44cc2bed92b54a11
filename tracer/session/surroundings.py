"""Fit a run to a container or a sandbox: one that has no /proc for us, or makes us process 1."""

from __future__ import annotations

import os

from msgspec.structs import replace

from tracer.errors import PytraceError
from tracer.linux import proc_mount
from tracer.session.config import Config


def fitted(config: Config) -> tuple[Config, list[str]]:
    """What can be run here, and warnings for what is changed. Raises if too much would be lost."""
    warnings = []
    if config.daemonize and os.getpid() == 1:
        config = replace(config, daemonize=0)
        warnings.append("-D is ignored in process 1, whose end would kill the tracer")
    if problem := proc_mount.problem():
        if need := _need_of_proc(config):
            raise PytraceError(f"{problem[0]}, and {need} cannot work without it; {problem[1]}")
        # It asks /proc about the tracees, and only saves time.
        config = replace(config, share_cpu=False)
        if config.summary and not config.summary_wall_clock:
            config = replace(config, summary_wall_clock=True)
            warnings.append("without /proc, the summary shows wall-clock times, as under -w")
    return config, warnings


def lack_of_proc() -> str | None:
    """The warning for a run that goes on without /proc. The program can unmount it, too."""
    if problem := proc_mount.problem():
        effects = "no watch can be set, and a signal that the program ignores can end a wait early"
        return f"{problem[0]}, so {effects}; {problem[1]}"
    return None


def _need_of_proc(config: Config) -> str | None:
    choices = config.choices
    needs = {
        "-p": config.pids,
        "watches, breakpoints and other triggers": config.has_triggers,
        "-k": config.stacks,
        "-y": config.decoding.fd_detail,
        "-P": config.paths,
        "-Y and --pidns-translation": config.decoding.pid_detail or config.style.show_command,
        "--namespace": choices.namespaces,
        "-e kvm": choices.kvm,
        "--secontext": choices.contexts is not None,
    }
    return next((name for name, is_used in needs.items() if is_used), None)
