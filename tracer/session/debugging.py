"""Wire up what needs symbols: watches, breakpoints, actions, stacks and the gdb server."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from tracer.engine.interface import Engine
from tracer.engine.listeners import Handler
from tracer.engine.tracees import Thread
from tracer.events import TriggerTotal
from tracer.inspection.programs import Programs
from tracer.recording.calls import CallLogger
from tracer.recording.lifecycle import LifecycleLogger
from tracer.recording.log import Log
from tracer.session.config import Config
from tracer.session.run_control import RunControl
from tracer.symbols.elf import give_up_reading
from tracer.triggers.actions import Actions, Surroundings
from tracer.triggers.breakpoints import Breakpoints
from tracer.triggers.embedded import ProgramRequests, add_embedded_breaks
from tracer.triggers.hits import Hits
from tracer.triggers.placed_watches import PlacedWatches
from tracer.triggers.registry import Registry
from tracer.triggers.runtime_signals import RuntimeSignals
from tracer.triggers.state import TriggerState
from tracer.triggers.unknown_names import refuse_hopeless
from tracer.triggers.watches_at_locations import WatchesAtLocations
from tracer.watch.watches import Watches, WatchOptions

if TYPE_CHECKING:
    from tracer.gdbserver.server import GdbServer


class Debugging:
    def __init__(
        self,
        config: Config,
        engine: Engine,
        log: Log,
        calls: CallLogger,
        lifecycle: LifecycleLogger,
        run: RunControl,
        may_filter: bool,
        release_cpu: Callable[[], None],
    ) -> None:
        self._engine = engine
        self._log = log
        self._gdb: GdbServer | None = None
        self._programs = programs = Programs(engine, log.warn)
        watches = Watches(
            engine,
            programs,
            log,
            WatchOptions(config.watch_engine, config.exact, config.low_overhead, may_filter),
        )
        breakpoints = Breakpoints(engine, programs, log)
        # Hardware breakpoints have no other method to go to, so they choose first.
        programs.listeners.reverse()
        self.has_watches = watches.has_watches
        hits = Hits(engine, log, programs, config.stacks)
        self._registry = registry = Registry(
            engine, hits, programs, watches, breakpoints, config.all_stores
        )
        placed = PlacedWatches(engine, log, registry)
        at_locations = WatchesAtLocations(engine, log, registry, placed)
        registry.equip = at_locations.equip
        surroundings = Surroundings(
            run.let_go,
            self._serve_gdb,
            run.keep_alive,
            release_cpu,
            command_stdout=2 if config.json and config.output is None else 1,
            always_stack=config.stacks,
            most_frames=config.most_frames,
        )
        actions = Actions(engine, log, calls, registry, placed, surroundings)
        hits.act = actions.respond
        if config.stacks:
            calls.unwind = lifecycle.unwind = partial(actions.stack, most=config.most_frames)
        if any(trigger.kind == "on-signal" for trigger in config.triggers):
            lifecycle.signal_actions = hits.signal_hit
        if config.triggers and not config.signals_chosen:
            lifecycle.is_noise = RuntimeSignals(programs, log).is_noise
        self._unchecked = self._add_triggers(config, calls)
        programs.listeners.append(self._check_names)
        ProgramRequests(engine, log, registry, placed)

        self._arming: list[Handler] = [
            programs,
            breakpoints,
            placed,
            at_locations,
            watches.kernel_stores,
            watches.shared_memory,
        ]
        self._watching = [watches, watches.kernel_areas, watches.detection, watches.page_watching]
        for handler in (*self._arming, *self._watching):
            engine.add_handler(handler)
        programs.is_lazy = not (
            registry.numbered or config.gdb_socket or config.has_action("watch")
        )
        if config.gdb_socket:
            self._gdb_server().serve_from_start(config.gdb_socket)

    def _add_triggers(self, config: Config, calls: CallLogger) -> list[TriggerState]:
        actions = [action for trigger in config.triggers for action in trigger.actions]
        enabled_later = {action.number for action in actions if action.name == "enable"}
        added = [self._registry.add(t, enabled=t.id not in enabled_later) for t in config.triggers]
        if config.embedded_breaks:
            add_embedded_breaks(self._registry)
        kept = max((action.number for action in actions if action.name == "history"), default=0)
        calls.held_back = deque(maxlen=kept)
        calls.enabled = not kept and not config.has_action("start")
        return added

    def _check_names(self, thread: Thread) -> None:
        """Once, when the first program's triggers have been armed."""
        unchecked, self._unchecked = self._unchecked, []
        for state in unchecked:
            armed = (
                self._registry.watches.instances(state.request, thread.space)
                if state.request
                else []
            )
            watched = armed[0].current() if armed else None
            refuse_hopeless(self._programs.of(thread.space), thread, state, watched)

    def _gdb_server(self) -> GdbServer:
        if self._gdb is None:
            from tracer.gdbserver.server import GdbServer

            self._gdb = GdbServer(self._engine, self._log, self._registry)
            self._engine.add_handler(self._gdb)
        return self._gdb

    def _serve_gdb(self, thread: Thread, path: str, trigger: str) -> None:
        self._gdb_server().serve(thread, path, trigger)

    def join_late(self, thread: Thread, attached: bool) -> None:
        self._programs.program_started(thread, attached)

    def silence(self, keep_undoing: bool) -> None:
        """Arm nothing more. With `keep_undoing`, the handlers that restore protections stay."""
        for handler in (*self._arming, *([] if keep_undoing else self._watching)):
            self._engine.remove_handler(handler)

    def give_up_reading(self) -> None:
        give_up_reading()

    def close_gdb(self) -> None:
        if self._gdb:
            self._gdb.close()

    def finish(self, went_well: bool) -> list[TriggerTotal]:
        self.close_gdb()
        triggers = list(self._registry.numbered.values())
        for state in triggers:
            if went_well and state.enabled and not state.ever_armed:
                self._log.warn(None, f"{state} was never armed: no traced program had it")
        return [state.total() for state in triggers]
