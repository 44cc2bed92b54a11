"""From a seed to a program and its triggers.

Threads and processes that run at the same time each have triggers of their own, and leave alone the
globals that conditions read. So the records of each window are fixed, however they are scheduled.
"""

import os
from functools import partial
from random import Random
from signal import SIGCHLD, SIGUSR2, SIGWINCH
from socket import AF_UNIX, SOCK_DGRAM
from typing import NamedTuple

from tests.differential import calls, functions
from tests.differential.breakpoints import HandledSignal
from tests.differential.call_triggers import PROBED, CallTrigger
from tests.differential.datatypes import U64
from tests.differential.program import (
    BEGIN,
    DEPTH_WORD,
    END,
    LANE,
    LANE_BYTES,
    STATUS_LANE,
    Program,
)
from tests.differential.targets import Targets
from tests.support import IS_AARCH64

# How often a probe's window does its one thing.
PROBE_STEPS = 40
CHILD_EXIT_CODE, EXIT_CODE = 7, 3
_HITS_TO_BE_HOT = 64
_WALL, _PR_SET_PTRACER = 0x40000000, 0x59616D61
_FLAGS_FOR_32_BITS = ["-mthumb"] if IS_AARCH64 else ["-m32", "-msse2", "-mfpmath=sse"]


class Traits(NamedTuple):
    """They follow from the seed's factors and remainders, so that a test can pick them."""

    starts_threads: bool
    # Its own, or the runtime's.
    has_threads: bool
    has_large: bool
    # Short enough for the step engine, and without probes.
    is_short: bool
    is_32_bit: bool
    # For the sake of their expressions.
    has_many_breakpoints: bool
    # Whether every mode has -y, -i and -Y.
    has_details: bool
    # `--func`, `:return`, an offset and `print locals`.
    has_functions: bool
    # `--on-syscall`, and a set of signals.
    has_call_triggers: bool
    # `until free` or `after free`.
    has_heap: bool

    @classmethod
    def of(cls, language, seed):
        is_odd = seed % 2 == 1
        is_cross_built = language.mixes_types and "PYTRACE_TEST_ARM" in os.environ
        return cls(
            starts_threads=is_odd,
            has_threads=is_odd or language.has_scheduler,
            has_large=seed % 3 == 0,
            is_short=seed % 5 == 0,
            is_32_bit=is_cross_built or (language.name == "c" and seed % 7 == 0),
            has_many_breakpoints=seed % 11 == 0,
            has_details=seed % 4 < 2,
            has_functions=seed % 13 >= 6,
            has_call_triggers=seed % 19 >= 9,
            has_heap=bool(language.allocators) and 7 <= seed % 23 < 16,
        )


class Scenario:
    """`probes` has the windows whose context switches are evidence, by trigger or by call."""

    def __init__(self, language, seed):
        self.language, self.seed, self.traits = language, seed, Traits.of(language, seed)
        self._random = random = Random(f"{language.name} {seed}")
        self._length = 6 if self.traits.is_short else 40
        self.compiler_flags = language.flags(random) + _FLAGS_FOR_32_BITS * self.traits.is_32_bit
        optional = [name for name in calls.NAMES if name not in ("write", "getppid")]
        self.selected_calls = [BEGIN, END, "write", *random.sample(optional, len(optional) // 2)]
        self.program = Program(language, random.random() < 0.2, self.traits.is_32_bit)
        self.targets = Targets(self.program, random, self.traits)
        # Only Go's runtime may fork it, and then never returns in the child.
        follows_fork = self.traits.has_functions and not language.has_scheduler
        self.forking = functions.Forking(self.program, random) if follows_fork else None
        self._signal = HandledSignal(self.program, random, is_set=self.traits.has_call_triggers)
        if self.traits.has_call_triggers:
            self.selected_calls = [name for name in self.selected_calls if name != PROBED]
            for is_probed in random.sample((True, False, False), 3):
                CallTrigger(self.program, random, is_probed)
        for target in (*self.targets.all, self._signal):
            target.write_functions()
        self.probes = {}
        self._write_handler()
        self.phases = self._write_phases()
        self._write_main(self.phases)

    def _change_context(self, program, random, name=None):
        name = name or random.choice(program.context)
        word = program.local(self.language.word(name.type.pick(random)))
        program.add(f"{name.code.source} = {self.language.from_word(name.type, word)};")

    def _write_steps(self, targets, is_alone=False):
        steps = [target.step for target in targets] * 4 + list(calls.INDEPENDENT)
        steps += ([self._change_context] * 4 + [self._signal.step]) * 2 * is_alone
        for step in self._random.choices(steps, k=self._length):
            step(self.program, self._random)

    def _write_handler(self):
        with self.program.function("on_signal", LANE):
            self.program.local(calls.FIRST_PIPE, name="pipe")
            for target in self._random.sample(self.targets.all, 2 * self.language.has_handlers):
                target.step(self.program, self._random)

    def _window(self, write_body, *arguments, pipe=0):
        lane = self.program.new_lane()
        with self.program.window(lane):
            self.program.local(calls.FIRST_PIPE + 2 * pipe, name="pipe")
            write_body(*arguments)
        return lane

    def _write_phases(self):
        """For each phase, the windows that run at the same time. The first is the main thread's."""
        phases = [[self._window(self._warm_up)]] if self.traits.has_functions else []
        self.first_mixed_lane = self._window(self._begin)
        phases += [[self.first_mixed_lane], [self._fork()]]
        if self.traits.starts_threads:
            own, *shares = self._shared_out(calls.THREADS)
            others = [self._window(self._follow, s, pipe=n) for n, s in enumerate(shares, 1)]
            phases.append([self._window(self._lead, own, range(1, calls.THREADS)), *others])
        phases.append([self._window(self._write_steps, self.targets.all, True)])
        return phases + [[lane] for lane in ([] if self.traits.is_short else self._write_probes())]

    def _warm_up(self):
        """Uprobes take over at ever longer intervals, so each function must be busy early."""
        for _ in range(2 if self.traits.is_short else 6):
            for family in self.targets.families:
                family.step(self.program, self._random, "probe")

    def _begin(self):
        for name in self.program.context:
            self._change_context(self.program, self._random, name)
        for target in (*self.targets.all, self._signal):
            target.step(self.program, self._random)
        self._write_steps(self.targets.all, is_alone=True)

    def _shared_out(self, count):
        targets = self._random.sample(self.targets.all, len(self.targets.all))
        return [targets[start::count] for start in range(count)]

    def _lead(self, targets, pipes):
        self._write_steps(targets)
        for pipe in pipes:
            calls.wake(self.program, self._random, pipe)

    def _follow(self, targets):
        self._write_steps(targets)
        targets[0].step(self.program, self._random, "woken")

    def _fork(self):
        program, (own, childs) = self.program, self._shared_out(2)
        child = self._window(self._follow, childs, pipe=calls.CHILD_PIPE)

        def parent(end_child):
            pid = program.call("clone", self.language.exit_signal)
            with program.when(f"{pid} == 0"):
                if self.forking:
                    program.do("poke", child, DEPTH_WORD, 1)
                program.do(f"window{child}")
                end_child()
            program.note(_fork_records, pid)
            self._lead(own, [calls.CHILD_PIPE])
            calls.logged(program, "wait4", pid, "scratch(lane, 0)", _WALL)

        def exit_child():
            program.call("exit_group", CHILD_EXIT_CODE)

        def call_forking():
            program.do("poke", "lane", DEPTH_WORD, 1)
            result = program.local(f"{self.forking.NAME}(lane, pipe)")
            with program.when(f"{result} == 0"):
                exit_child()
            program.do("poke", "lane", DEPTH_WORD, 0)
            program.note(lambda result: [self.forking.record(result)], result)

        if not self.forking:
            return self._window(parent, exit_child)
        with program.function(self.forking.NAME, LANE, ("pipe", U64), result=U64):
            parent(partial(program.add, "return 0;"))
            program.add("return 1;")
        return self._window(call_forking)

    def _write_probes(self):
        for name in ("write", "getppid", *calls.ALSO_CAPTURED):
            self.probes[name] = self._window(self._repeat, getattr(calls, name), PROBE_STEPS)
            yield self.probes[name]
        for target, trigger in self.targets.provable.items():
            step = partial(target.step, how="probe")
            if trigger.flag == "--break":
                yield self._window(self._repeat, step, _HITS_TO_BE_HOT)
            self.probes[trigger] = self._window(self._repeat, step, PROBE_STEPS)
            yield self.probes[trigger]
        steps = {
            family: partial(family.step, how="probe")
            for family in self.targets.families
            if family.style in functions.SAMPLED
        }
        if self.targets.heap_object:
            steps[self.targets.heap_object] = self.targets.heap_object.churn
        if self.traits.has_call_triggers:
            steps[PROBED] = getattr(calls, PROBED)
        for key, step in steps.items():
            self.probes[key] = self._window(self._repeat, step, PROBE_STEPS)
            yield self.probes[key]

    def _repeat(self, step, count):
        for _ in range(count):
            step(self.program, self._random)

    def _write_main(self, phases):
        program = self.program
        with program.function("scenario"):
            program.local(0, name="lane")
            self._write_set_up()
            # Say that it is ready to be attached to, and wait for the end of its input.
            program.call("write", 1, calls.put_text(program, 0, "\n"), 1)
            program.call("read", 0, "scratch(lane, 0)", 1)
            for first, *others in phases:
                for lane in others:
                    program.do("spawn", f"window{lane}")
                program.do(f"window{first}")
                program.do("join_all")
            status = self._open("/proc/self/status", 0)
            program.call("read", status, f"lane_address({STATUS_LANE})", LANE_BYTES)
            program.call("exit_group", EXIT_CODE)

    def _open(self, path, flags):
        program, directory = self.program, self.language.word(calls.AT_FDCWD)
        return program.call("openat", directory, calls.put_text(program, 0, path), flags)

    def _move_pair(self, first):
        for end, fd in enumerate(("peek(lane, 0) & 0xffff", "peek(lane, 0) >> 32")):
            self.program.call("dup3", fd, first + end)

    def _write_set_up(self):
        program = self.program
        program.call("prctl", _PR_SET_PTRACER, self.language.word((1 << 64) - 1))
        program.call("dup3", self._open("/dev/null", 1), calls.NULL_FD)
        for pipe in range(2 * calls.PIPES):
            program.call("pipe2", "scratch(lane, 0)")
            self._move_pair(calls.FIRST_PIPE + 2 * pipe)
        for pair in range(calls.PIPES):
            program.call("socketpair", int(AF_UNIX), int(SOCK_DGRAM), 0, "scratch(lane, 0)")
            self._move_pair(calls.FIRST_PIPE + calls.SOCKETS + 2 * pair)
        # SIG_IGN is 1, and the rest of the struct is still zero.
        program.do("poke", "lane", 8, 1)
        for ignored in (SIGUSR2, SIGWINCH):
            program.call("rt_sigaction", int(ignored), "scratch(lane, 8)", 0, 8)
        # When SIGCHLD comes is up to the scheduler, so it stays blocked. SIG_BLOCK is 0.
        program.do("poke", "lane", 0, 1 << SIGCHLD - 1)
        program.call("rt_sigprocmask", 0, "scratch(lane, 0)", 0, 8)


def _fork_records(child):
    return [
        {"type": "spawn", "kind": "fork", "child": child},
        {"type": "syscall", "name": "clone", "ret": child},
    ]
