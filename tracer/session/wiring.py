"""Make the listeners that a configuration needs, and no others."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from msgspec.structs import replace

from tracer import events
from tracer.engine.interface import Engine
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.linux import wall_clock
from tracer.linux.elf_sections import WATCH_SECTION, executable_has_section
from tracer.recording.calls import Additions, CallLogger
from tracer.recording.decoders import Decoders
from tracer.recording.lifecycle import LifecycleLogger, SignalAdditions
from tracer.recording.log import Log
from tracer.recording.selection import Selection
from tracer.session.config import Config
from tracer.session.cpu_sharing import CpuSharing
from tracer.session.run_control import RunControl

if TYPE_CHECKING:
    from tracer.inspection.programs import Programs
    from tracer.inspection.unwinder import Unwinder
    from tracer.recording.flight_recorder import FlightRecorder
    from tracer.recording.paths import PathFilter
    from tracer.recording.remarks import Remark
    from tracer.recording.tampering import Tamperer
    from tracer.recording.totals import Totals
    from tracer.session.debugging import Debugging


class Wiring(ThreadListener):
    """Listeners hear of a stop in the order in which they are added."""

    def __init__(self, config: Config, engine: Engine, log: Log, run: RunControl) -> None:
        self._config = config
        self._engine = engine
        self._log = log
        self._run = run
        logs_calls = bool(config.choices.calls)
        shares_cpu = config.share_cpu and (logs_calls or config.has_triggers)
        self._sharing = CpuSharing(self._has_watches) if shares_cpu else None
        symbols = self._symbols() if config.has_triggers or config.stacks else None
        unwind = symbols[1].stack_of if symbols and config.stacks else None
        self._totals, tamperer = _totals(config), _tamperer(config, engine, log)
        history = 0 if config.ring else config.history_size
        self._recorder = recorder = cast("FlightRecorder", log.output) if config.ring else None
        additions = Additions(
            paths=_path_filter(config),
            tamperer=tamperer,
            totals=self._totals,
            remarks=_remarks(config),
            unwind=unwind,
            on_limit=self._end_at_limit,
            shows_commands=config.style.show_command,
            shows_durations=config.json or config.style.duration_digits is not None,
            begins_enabled=not history and not config.has_action("start"),
            history=history,
            recorder=recorder,
        )
        decoders = Decoders(config.choices, config.decoding, config.summary_only, config.fd_detail)
        self._calls = CallLogger(
            engine.run, engine.holding, log, config.choices, decoders, additions
        )
        if recorder:
            recorder.decode = self._calls.decode_kept
        self._matched = (
            _logger_of_matches(config, engine, log, additions) if config.watched_calls else None
        )
        self._debugging = debugging = self._make_debugging(*symbols) if symbols else None
        of_signals = (
            SignalAdditions(unwind, *debugging.for_signals()) if debugging else SignalAdditions()
        )
        lifecycle = LifecycleLogger(
            engine.run, log, config.signals, config.decoding, config.style, of_signals
        )
        calls = self._calls if logs_calls else None
        blocked = None
        if config.tells_of_blocking:
            from tracer.recording.blocked import BlockedCalls, EarlyStacks, Notes
            from tracer.recording.sleeping import SleepingCalls

            sleeping = SleepingCalls(engine.holding, decoders, additions)
            teller = Notes(log) if config.json else EarlyStacks(engine.run, log)
            blocked = BlockedCalls(engine.run, self._calls, sleeping, teller)
        self._listeners = [
            each for each in (tamperer, lifecycle, calls, blocked, self._sharing, self) if each
        ]
        if debugging:
            debugging.begin_before_loggers()
        for listener in self._listeners:
            engine.run.add_listener(listener)
        if debugging:
            debugging.begin()

    def _symbols(self) -> tuple[Programs, Unwinder]:
        from tracer.inspection.programs import Programs
        from tracer.inspection.unwinder import Unwinder

        config = self._config
        programs = Programs(self._engine.instruments, self._log.warn, not config.arms_triggers)
        return programs, Unwinder(
            programs, self._log.note, config.most_frames, config.folds_interpreter
        )

    def _make_debugging(self, programs: Programs, unwinder: Unwinder) -> Debugging:
        from tracer.session.debugging import CallLoggers, Debugging

        return Debugging(
            self._config,
            self._engine,
            self._log,
            programs,
            unwinder,
            CallLoggers(self._calls, self._matched, self._recorder),
            self._run,
            self._release_cpu,
        )

    def _end_at_limit(self) -> None:
        self._log.note(None, events.LIMIT_REACHED)
        self._run.let_go()

    def give_up_reading(self) -> None:
        """From a signal handler: stop reading the symbols of a file, if that is what takes long."""
        if self._debugging:
            self._debugging.give_up_reading()

    def program_started(self, thread: Thread, attached: bool) -> None:
        """A program that places its own watches needs no flag."""
        if self._debugging is None and executable_has_section(thread.tid, WATCH_SECTION):
            programs, unwinder = self._symbols()
            self._debugging = self._make_debugging(programs, unwinder)
            self._debugging.begin_before_loggers()
            self._debugging.begin()
            programs.program_started(thread, attached)

    def _has_watches(self, space: AddressSpace) -> bool:
        return self._debugging is not None and self._debugging.has_watches(space)

    def _release_cpu(self) -> None:
        if self._sharing:
            self._sharing.release()

    def prepare_to_let_go(self) -> None:
        if self._debugging:
            self._debugging.close_gdb()

    def silence(self, keep_undoing: bool = False) -> None:
        """Log nothing more, and set nothing more up."""
        self._release_cpu()
        for listener in self._listeners:
            self._engine.run.remove_listener(listener)
        if self._debugging:
            self._debugging.silence(keep_undoing)

    def finish(self, went_well: bool) -> None:
        self._release_cpu()
        triggers = self._debugging.finish(went_well) if self._debugging else []
        if self._totals and went_well:
            pid, rows = self._log.pid, self._totals.rows()
            functions = self._debugging.function_totals() if self._debugging else []
            self._log.emit(
                events.SummaryEvent(
                    time=wall_clock.now(),
                    pid=pid,
                    tid=pid,
                    calls=rows,
                    triggers=triggers,
                    functions=functions,
                )
            )


def _logger_of_matches(
    config: Config, engine: Engine, log: Log, additions: Additions
) -> CallLogger:
    """It makes the records of `--on-syscall` whatever `-e` says, and logs none by itself."""
    choices = replace(config.choices, calls=config.watched_calls, statuses=Selection(), limit=0)
    decoders = Decoders(choices, config.decoding, config.summary_only, config.fd_detail)
    plain = replace(
        additions,
        paths=None,
        tamperer=None,
        remarks=(),
        begins_enabled=True,
        history=0,
        recorder=None,
    )
    return CallLogger(engine.run, engine.holding, log, choices, decoders, plain)


def _path_filter(config: Config) -> PathFilter | None:
    if not config.paths and config.descriptors is None:
        return None
    from tracer.recording.paths import PathFilter

    return PathFilter(config.paths, config.descriptors)


def _tamperer(config: Config, engine: Engine, log: Log) -> Tamperer | None:
    if not config.injections:
        return None
    from tracer.recording.tampering import Tamperer

    return Tamperer(engine.holding, engine.calls, log, config.injections)


def _totals(config: Config) -> Totals | None:
    if not config.summary:
        return None
    from tracer.recording.totals import Totals

    return Totals(config.summary_sort, config.summary_wall_clock, config.summary_overhead)


def _remarks(config: Config) -> list[Remark]:
    if not config.has_remarks:
        return []
    from tracer.recording import remarks

    choices = config.choices
    found: list[Remark] = []
    if choices.namespaces:
        found.append(remarks.NewNamespaces())
    if choices.kvm:
        found.append(remarks.VirtualCpus(choices.kvm == "vcpu+"))
    if (wanted := choices.contexts) is not None:
        found.append(remarks.SecurityContexts("full" in wanted, "mismatch" in wanted))
    return found
