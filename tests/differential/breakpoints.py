"""Triggers on code and on signals. Each is its own target, as `variables.py` describes those."""

from signal import SIGUSR1, SIGWINCH

from tests.differential import calls
from tests.differential.datatypes import INTEGERS, U64
from tests.differential.expressions import named
from tests.differential.program import LANE
from tests.differential.triggers import ANY, HITS, Trigger


class Breakpoint(Trigger):
    def __init__(self, program, random, flag, style):
        self._function = f"visit{len(program.triggers)}"
        self._parameters = [(name, random.choice(INTEGERS)) for name in ("first", "second")]
        names = [*(named(*parameter) for parameter in self._parameters * 3), HITS, *program.context]
        location = program.language.function_prefix + self._function
        super().__init__(program, random, flag, location, names, style)

    def write_functions(self):
        program, function, location = self._program, self._function, self.subject
        record = {"type": "break", "id": self.number, "location": location, "function": location}
        with program.function(function, LANE, *self._parameters):
            self.account_for_hit(lambda: record)
        with program.function(f"call_{function}", LANE, ("one", U64), ("other", U64)):
            pairs = zip(self._parameters, ("one", "other"), strict=True)
            values = (program.language.from_word(kind, word) for (_, kind), word in pairs)
            program.do(function, "lane", *values)

    def step(self, program, random, how="any"):
        words = (program.language.word(kind.pick(random)) for _, kind in self._parameters)
        program.do(f"call_{self._function}", "lane", *words)


class OffsetBreakpoint(Trigger):
    """In a function's first instructions, where its arguments may not be in their places yet."""

    def __init__(self, program, random, style):
        location = f"padded+{program.language.padding}"
        super().__init__(program, random, "--break", location, [HITS, *program.context], style)

    def write_functions(self):
        program, record = self._program, {"type": "break", "id": self.number, "function": "padded"}
        program.add(program.language.padded)
        with program.function("padded", LANE):
            self.account_for_hit(lambda: record | {"location": self.subject})

    def step(self, program, random, how="any"):
        program.do("padded", "lane")


class LineBreakpoint(Trigger):
    """It prints all the arguments and locals, which its caller knows too."""

    lists = ("args", "locals")

    def __init__(self, program, random):
        self._kinds = {name: random.choice(INTEGERS) for name in ("mine", "other")}
        super().__init__(program, random, "--break", "", [HITS, *program.context], ANY)

    def write_functions(self):
        program, language = self._program, self._program.language
        with program.function("pause_here"):
            pass
        with program.function("with_locals", LANE, ("word", U64)):
            words = self._write_locals()
            self.subject = f"program{language.suffix}:{program.add('pause_here();')}"
            # So that the optimiser keeps them.
            for word in (*words, "word"):
                program.do("poke", "lane", 0, word)
                program.do("pause_here")
        with program.function("call_with_locals", LANE, ("word", U64)):
            program.do("with_locals", "lane", "word")
            self.account_for_hit(self._record, "lane", "word", *self._write_locals())

    def _write_locals(self):
        program, language = self._program, self._program.language
        for name, kind in self._kinds.items():
            program.local(language.from_word(kind, "word"), kind, name)
        return [language.to_word(kind, name) for name, kind in self._kinds.items()]

    def _record(self, lane, word, *words):
        pairs = zip(self._kinds.items(), words, strict=True)
        lists = {"args": {"lane": lane, "word": word}}
        lists["locals"] = {name: kind.shown(each) for (name, kind), each in pairs}
        return {"type": "break", "id": self.number, "location": self.subject, "lists": lists}

    def step(self, program, random, how="any"):
        program.do("call_with_locals", "lane", program.language.word(random.getrandbits(64)))


class HandledSignal(Trigger):
    """SIGUSR1's handler is the function `on_signal`. A false condition only leaves out the values.

    With `is_set` it is also on SIGWINCH, which is ignored.
    """

    def __init__(self, program, random, is_set):
        self._signals = (SIGUSR1, SIGWINCH)[: 1 + is_set]
        subject = ",".join(signal.name for signal in self._signals)
        super().__init__(program, random, "--on-signal", subject, [HITS, *program.context], ANY)

    def write_functions(self):
        for signal in self._signals:
            self._write_raise(signal)

    def _write_raise(self, signal):
        program, record = self._program, {"type": "signal", "name": signal.name}
        with program.function(f"raise_{signal.name}", LANE):
            program.do("expect_signal", "lane")
            with calls.raising(program, signal):
                self.account_for_hit(lambda: record, otherwise={**record, "values": None})
            if signal == SIGUSR1:
                program.note(lambda: [{"type": "syscall", "name": "rt_sigreturn"}])

    def step(self, program, random):
        signal = random.choice(self._signals) if self._signals[1:] else SIGUSR1
        program.do(f"raise_{signal.name}", "lane")
