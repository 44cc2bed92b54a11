"""Make the handlers that a configuration needs, and no others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tracer import events
from tracer.engine.driver import Driver
from tracer.engine.listeners import Handler
from tracer.engine.tracees import AddressSpace, Thread
from tracer.linux import wall_clock
from tracer.linux.elf_sections import WATCH_SECTION, executable_has_section
from tracer.recording.calls import CallLogger
from tracer.recording.lifecycle import LifecycleLogger
from tracer.recording.log import Log
from tracer.session.config import Config
from tracer.session.cpu_sharing import CpuSharing
from tracer.session.run_control import RunControl
from tracer.session.stopping import Stopping

if TYPE_CHECKING:
    from tracer.recording.remarks import Remark
    from tracer.session.debugging import Debugging


class Wiring(Handler):
    def __init__(self, config: Config, driver: Driver, log: Log, run: RunControl) -> None:
        self._config = config
        engine = self._engine = driver.engine
        self._log = log
        self._run = run
        self._calls = self._call_logger()
        self._lifecycle = LifecycleLogger(
            engine, log, config.signals, config.decoding, config.style
        )
        self._debugging: Debugging | None = None
        self._sharing: CpuSharing | None = None
        self.stopping = Stopping(config, driver)
        has_triggers, logs_calls = config.has_triggers, bool(config.choices.calls)
        engine.add_handler(self._lifecycle)
        if logs_calls:
            engine.add_handler(self._calls)
        if config.share_cpu and (logs_calls or has_triggers):
            self._sharing = CpuSharing(engine, self._has_watches)
            engine.add_handler(self._sharing)
        engine.add_handler(self)
        entry_stops = self._calls.needs_entry_stops(config.stacks)
        can_wait = logs_calls and not (entry_stops or log.is_live or config.stacks or config.debug)
        self.stopping.load_bpf(entry_stops, can_wait and self._calls.takes_captures)
        if has_triggers or config.stacks:
            self._start_debugging()
        driver.plan_calls()

    def _call_logger(self) -> CallLogger:
        config = self._config
        logger = CallLogger(self._engine, self._log, config.choices, config.decoding)
        logger.explains_durations = config.json or config.style.duration_digits is not None
        logger.only_counts = config.summary_only
        logger.on_limit = self._end_at_limit
        logger.remarks = _remarks(config)
        if config.paths or config.descriptors is not None:
            from tracer.recording.paths import PathFilter

            logger.paths = PathFilter(config.paths, config.descriptors)
        if config.injections:
            from tracer.recording.tampering import Tamperer

            logger.tamperer = Tamperer(self._engine, self._log, config.injections)
            self._engine.add_handler(logger.tamperer)
        if config.summary:
            from tracer.recording.totals import Totals

            logger.totals = Totals(
                config.summary_sort, config.summary_wall_clock, config.summary_overhead
            )
        return logger

    def _end_at_limit(self) -> None:
        self._log.note(None, events.LIMIT_REACHED)
        self._run.let_go()

    def give_up_reading(self) -> None:
        """From a signal handler: stop reading the symbols of a file, if that is what takes long."""
        if self._debugging:
            self._debugging.give_up_reading()

    def _start_debugging(self) -> Debugging:
        from tracer.session.debugging import Debugging

        self._debugging = Debugging(
            self._config,
            self._engine,
            self._log,
            self._calls,
            self._lifecycle,
            self._run,
            self.stopping.may_filter,
            self._release_cpu,
        )
        return self._debugging

    def program_started(self, thread: Thread, attached: bool) -> None:
        """A program that places its own watches needs no flag."""
        if self._debugging is None and executable_has_section(thread.tid, WATCH_SECTION):
            self._start_debugging().join_late(thread, attached)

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
        handlers = [self, self._lifecycle, self._calls, self._sharing, self._calls.tamperer]
        for handler in filter(None, handlers):
            self._engine.remove_handler(handler)
        if self._debugging:
            self._debugging.silence(keep_undoing)

    def finish(self, went_well: bool) -> None:
        self._release_cpu()
        triggers = self._debugging.finish(went_well) if self._debugging else []
        if self._calls.totals and went_well:
            pid, rows = self._log.pid, self._calls.totals.rows()
            self._log.emit(
                events.SummaryEvent(
                    time=wall_clock.now(), pid=pid, tid=pid, calls=rows, triggers=triggers
                )
            )


def _remarks(config: Config) -> list[Remark]:
    choices, has_commands = config.choices, config.style.show_command
    if not (has_commands or choices.namespaces or choices.kvm or choices.contexts is not None):
        return []
    from tracer.recording import remarks

    found: list[Remark] = [remarks.Commands()] if has_commands else []
    if choices.namespaces:
        found.append(remarks.NewNamespaces())
    if choices.kvm:
        found.append(remarks.VirtualCpus(choices.kvm == "vcpu+"))
    if (wanted := choices.contexts) is not None:
        found.append(remarks.SecurityContexts("full" in wanted, "mismatch" in wanted))
    return found
