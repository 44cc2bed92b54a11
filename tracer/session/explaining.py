"""Tell the user how calls are observed: all of it under `--explain`, and otherwise what is slow."""

from __future__ import annotations

from collections import Counter

from tracer.engine.interface import Run
from tracer.engine.listeners import RunListener
from tracer.engine.modes import Abilities, Logged, Mechanism, Mode, Needs, Reason
from tracer.engine.tracees import Process
from tracer.recording.log import Log, with_reason
from tracer.recording.waste import Waste
from tracer.session.config import Config

_UNWANTED = "calls that were not asked for"


class Explainer(RunListener):
    def __init__(self, run: Run, log: Log) -> None:
        self._run = run
        self._log = log
        self._waste = Waste(log, _UNWANTED)
        self._told: set[str] = set()

    def begin(self, mode: Mode) -> None:
        self._told.add(_described(mode))
        self._log.explain(None, f"calls: {_described(mode)}")

    def mode_changed(self, process: Process) -> None:
        """Each mode is told of once, with the first process that has it."""
        # A command can lose its filter before the log has begun.
        if self._told and (text := _described(process.mode)) not in self._told:
            self._told.add(text)
            self._log.explain(None, f"calls, from now on in process {process.pid}: {text}")

    def tick(self) -> None:
        counts = self._run.stop_counts
        if unwanted := {cause: n for cause, n in counts.items() if isinstance(cause, Reason)}:
            commonest = max(unwanted, key=unwanted.__getitem__)
            self._waste.check(None, sum(unwanted.values()), sum(counts.values()), commonest)

    def finish(self) -> None:
        if not (self._log.explains and self._told):
            return
        counts = +Counter(self._run.stop_counts)
        self._log.note(None, f"stops: {counts.total()} in all", "notice")
        for cause, count in counts.most_common():
            what = with_reason(_UNWANTED, cause) if isinstance(cause, Reason) else cause
            self._log.note(None, f"stops: {count} for {what}", "notice")


def _described(mode: Mode) -> str:
    if mode.calls is Mechanism.NONE:
        return "none is logged, and none stops unless a trigger needs that"
    if mode.calls is Mechanism.PTRACE:
        return with_reason("each stops at its entry and its exit", mode.why_all_calls_stop)
    if mode.calls is Mechanism.SECCOMP:
        return with_reason(
            "a seccomp filter stops the wanted ones; none is captured", mode.no_capture
        )
    if mode.no_capture:
        return with_reason(
            "BPF stops the wanted ones at their exit; none is captured", mode.no_capture
        )
    captures = (
        "BPF captures the logged ones without a stop where a copy will do, and stops the rest"
    )
    return f"the seccomp filter is suspended; {captures}" if mode.suspends_filter else captures


def cost_of_attaching(config: Config, needs: Needs, abilities: Abilities) -> str | None:
    """A warning, if calls that were not asked for are going to stop. It cannot wait for proof."""
    slow, no_bpf = "every system call stops, which slows a busy process down", abilities.no_bpf
    if not config.pids or needs.logged is Logged.ALL_CALLS or (no_bpf and no_bpf.is_asked_for):
        return None
    logs_calls = needs.logged is not Logged.NO_CALLS
    if logs_calls and needs.entry_stop:
        return f"{slow}, because {needs.entry_stop.cause}"
    has_watches = any(trigger.kind.endswith("watch") for trigger in config.triggers)
    if not no_bpf or not (logs_calls or (has_watches and not config.low_overhead)):
        return None
    remedy = " with ".join(["-e none"] * logs_calls + ["--low-overhead"] * has_watches)
    return f"{slow}, because {no_bpf.cause}; {remedy} avoids that"
