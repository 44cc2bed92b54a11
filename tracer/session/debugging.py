"""Wire up what needs symbols: watches, breakpoints, actions, stacks and the gdb server."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from tracer.engine.interface import Engine
from tracer.engine.listeners import Listener
from tracer.engine.tracees import Thread
from tracer.events import FunctionTotal, SignalEvent, TriggerTotal
from tracer.inspection.programs import Programs
from tracer.inspection.unwinder import Unwinder
from tracer.linux.signals import SignalInfo
from tracer.recording.calls import CallLogger
from tracer.recording.flight_recorder import FlightRecorder
from tracer.recording.log import Log
from tracer.session.config import Config
from tracer.session.run_control import RunControl
from tracer.symbols.elf import give_up_reading
from tracer.triggers.actions import Actions, Surroundings
from tracer.triggers.breakpoints import Breakpoints
from tracer.triggers.embedded import ProgramRequests, add_embedded_breaks
from tracer.triggers.frames.capturing import Capturing
from tracer.triggers.frames.ends import FrameEnds
from tracer.triggers.frames.unwinding import Unwinding
from tracer.triggers.grammar import WATCH_KINDS
from tracer.triggers.hits import Hits
from tracer.triggers.kernel_hits import KernelHits
from tracer.triggers.placed_watches import PlacedWatches
from tracer.triggers.registry import Registry
from tracer.triggers.runtime_signals import RuntimeSignals
from tracer.triggers.state import Firing, TriggerState
from tracer.triggers.unknown_names import refuse_hopeless
from tracer.triggers.watches_at_locations import WatchesAtLocations
from tracer.watch.watches import Watches, WatchOptions

if TYPE_CHECKING:
    from tracer.gdbserver.server import GdbServer
    from tracer.triggers.functions.tracing import FunctionTracing
    from tracer.triggers.heap.lifetimes import Lifetimes


class CallLoggers(NamedTuple):
    """`matches` is there for `--on-syscall`."""

    logger: CallLogger
    matches: CallLogger | None
    recorder: FlightRecorder | None


class Debugging:
    def __init__(
        self,
        config: Config,
        engine: Engine,
        log: Log,
        programs: Programs,
        unwinder: Unwinder,
        calls: CallLoggers,
        run: RunControl,
        release_cpu: Callable[[], None],
    ) -> None:
        self._config = config
        self._engine = engine
        self._log = log
        self._programs = programs
        self._unwinder = unwinder
        self._gdb: GdbServer | None = None
        # Hardware breakpoints have no other method to go to, so they hear of new code first.
        breakpoints = Breakpoints(engine.instruments, programs, log)
        options = WatchOptions(config.watch_engine, config.exact, config.low_overhead)
        watches = Watches(engine, programs, log, options)
        self.has_watches = watches.has_watches
        in_kernel = KernelHits(engine.run, engine.instruments, engine.bpf, log, programs, watches)
        self._hits = Hits(engine.run, in_kernel, log, programs, config.stacks, self._respond)
        self._registry = registry = Registry(
            engine.run,
            engine.holding,
            engine.bpf,
            self._hits,
            programs,
            watches,
            breakpoints,
            config.all_stores,
        )
        self._ends = ends = FrameEnds(engine.run, engine.instruments, programs)
        self._unwinding = Unwinding(engine.run, engine.instruments, programs, ends)
        self._capturing = Capturing(engine.instruments, engine.bpf)
        self._function_totals: dict[str, FunctionTotal] = {}
        self._functions = (
            self._function_tracing() if any(t.follows_calls for t in config.triggers) else None
        )
        placed = PlacedWatches(engine.instruments, log, registry, ends)
        self._at_locations = at_locations = WatchesAtLocations(log, registry, placed)
        self._lifetimes = (
            self._follow_heap(placed) if any(t.lifetime for t in config.triggers) else None
        )
        surroundings = Surroundings(
            run.let_go,
            self._serve_gdb,
            run.keep_alive,
            release_cpu,
            command_stdout=2 if config.json and config.output is None else 1,
            always_stack=config.stacks,
            recorder=calls.recorder,
        )
        self._actions = Actions(engine, log, calls.logger, unwinder, registry, placed, surroundings)
        self._unchecked = self._add_triggers()
        programs.listeners.append(self._check_names)
        ProgramRequests(log, registry, placed)

        self._arming: list[Listener] = [
            programs,
            breakpoints,
            placed,
            at_locations,
            watches.kernel_stores,
            watches.shared_memory,
            self._unwinding,
            self._capturing,
            *filter(None, [self._functions, self._lifetimes]),
        ]
        self._on_calls = self._call_triggers(calls.logger, calls.matches) if calls.matches else None
        self._watching = [watches, watches.kernel_areas, watches.detection, watches.page_watching]

    def _function_tracing(self) -> FunctionTracing:
        from tracer.triggers.functions.reporting import Reporter
        from tracer.triggers.functions.sites import Services
        from tracer.triggers.functions.tracing import FunctionTracing

        config, engine, log, programs = self._config, self._engine, self._log, self._programs
        totals = self._function_totals if config.summary else None
        shows_entries = not (config.json or config.summary_only or config.ring)
        reporter = Reporter(engine.run, log, programs, self._hits, totals, shows_entries)
        services = Services(
            engine.run, engine.instruments, programs, log, self._ends, self._capturing, reporter, {}
        )
        return FunctionTracing(
            services, self._unwinding, config.decoding.string_limit, config.stacks
        )

    def _follow_heap(self, placed: PlacedWatches) -> Lifetimes:
        from tracer.triggers.heap.lifetimes import Lifetimes
        from tracer.triggers.heap.tracking import Services

        engine = self._engine
        services = Services(engine.run, engine.instruments, self._log, self._ends, self._capturing)
        lifetimes = Lifetimes(services, engine.bpf, self._programs, placed)
        self._at_locations.place_in_block = lifetimes.place
        return lifetimes

    def _call_triggers(self, logger: CallLogger, matches: CallLogger) -> Listener:
        from tracer.triggers.system_calls.kernel_tests import tests_of
        from tracer.triggers.system_calls.matching import CallTriggers

        states, tested = self._registry.on_calls, tests_of(self._config.triggers)
        symbols = self._programs, self._unwinder
        return CallTriggers(
            self._engine.run, self._log, *symbols, self._hits, states, logger, matches, tested
        )

    def begin_before_loggers(self) -> None:
        """The calls that end with a thread come before the record of its end."""
        self._engine.run.add_listener(self._ends)

    def begin(self) -> None:
        for listener in (*filter(None, [self._on_calls]), *self._arming, *self._watching):
            self._engine.run.add_listener(listener)
        if self._config.gdb_socket:
            self._gdb_server().serve_from_start(self._config.gdb_socket)

    def for_signals(
        self,
    ) -> tuple[
        Callable[[Thread, SignalEvent], bool] | None, Callable[[Thread, SignalInfo], bool] | None
    ]:
        """What runs the triggers of a signal, and what tells a runtime's own signals."""
        config = self._config
        hides_noise = config.triggers and not config.signals_chosen
        return (
            self._hits.signal_hit if self._hits.on_signals else None,
            RuntimeSignals(self._programs, self._log).is_noise if hides_noise else None,
        )

    def _respond(self, *firings: Firing) -> None:
        """An action can arm a trigger, whose hits lead here again."""
        self._actions.respond(*firings)

    def _add_triggers(self) -> list[TriggerState]:
        triggers = self._config.triggers
        actions = [action for trigger in triggers for action in trigger.actions]
        enabled_later = {action.number for action in actions if action.name == "enable"}
        self._registry.foresee_capture(triggers)
        added = [self._registry.add(t, t.id not in enabled_later, self._equip) for t in triggers]
        if self._config.embedded_breaks:
            add_embedded_breaks(self._registry)
        return added

    def _equip(self, state: TriggerState) -> None:
        if self._functions and state.trigger.follows_calls:
            state.breakpoint = self._functions.breakpoint_for(state)
        if state.trigger.kind in WATCH_KINDS:
            self._at_locations.equip(state)
        if self._lifetimes and state.trigger.lifetime:
            self._lifetimes.states.append(state)

    def _check_names(self, thread: Thread) -> None:
        """Once, when the first program's triggers have been armed."""
        unchecked, self._unchecked = self._unchecked, []
        for state in unchecked:
            if state in self._hits.on_signals:
                self._log.explain(thread, f"{state} runs at the signal's own stop, and adds none")
            elif (
                state.trigger.condition
                and state.trigger.id
                and (state.trigger.site or not state.trigger.follows_calls)
            ):
                self._explain_condition(thread, state)
            armed = (
                self._registry.watches.instances(state.request, thread.space)
                if state.request
                else []
            )
            watched = armed[0].current() if armed else None
            if state.trigger.follows_calls:
                from tracer.triggers.functions.checks import refuse_at_return

                refuse_at_return(self._programs.of(thread.space), thread, state)
            refuse_hopeless(self._programs.of(thread.space), thread, state, watched)

    def _explain_condition(self, thread: Thread, state: TriggerState) -> None:
        if state.obstacle:
            self._log.explain(
                thread, f"{state}: each hit stops to test its condition", state.obstacle
            )
        else:
            self._log.explain(thread, f"{state}: BPF is offered its condition after a false hit")

    def _gdb_server(self) -> GdbServer:
        if self._gdb is None:
            from tracer.gdbserver.server import GdbServer

            self._gdb = GdbServer(self._engine, self._log, self._registry)
            self._engine.run.add_listener(self._gdb)
        return self._gdb

    def _serve_gdb(self, thread: Thread, path: str, trigger: str) -> None:
        self._gdb_server().serve(thread, path, trigger)

    def silence(self, keep_undoing: bool) -> None:
        """Arm nothing more. With `keep_undoing`, the listeners that restore protections stay."""
        for listener in (
            self._ends,
            *filter(None, [self._on_calls]),
            *self._arming,
            *([] if keep_undoing else self._watching),
        ):
            self._engine.run.remove_listener(listener)

    def give_up_reading(self) -> None:
        give_up_reading()

    def close_gdb(self) -> None:
        if self._gdb:
            self._gdb.close()

    def function_totals(self) -> list[FunctionTotal]:
        return sorted(self._function_totals.values(), key=lambda row: -row.seconds)

    def finish(self, went_well: bool) -> list[TriggerTotal]:
        self.close_gdb()
        if self._lifetimes and went_well:
            self._lifetimes.finish()
        triggers = list(self._registry.numbered.values())
        for state in triggers:
            if went_well and state.enabled and not state.ever_armed:
                self._log.warn(None, f"{state} was never armed: no traced program had it")
        return [state.total() for state in (*triggers, *self._registry.on_calls)]
