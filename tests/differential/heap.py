"""A watch that follows its heap block: `until free` or `after free`."""

from functools import partial

from tests.differential import calls
from tests.differential.datatypes import I32, POINTER, U64
from tests.differential.expressions import named
from tests.differential.program import LANE
from tests.differential.triggers import HITS, Trigger

_PARAMETERS = (LANE, ("pipe", U64), ("word", U64))


class HeapObject(Trigger):
    """It is its own target. There is one object at a time, which can outlive a thread or a fork.

    Its block is small enough for glibc to hand it out again at once, to the thread that freed it.
    """

    def __init__(self, program, random, style, allocator):
        self._allocator, self._lifetime = allocator, random.choice(("until", "after"))
        self._size = random.choice((56, 200, 1000))
        # The allocator stores to the start of a free block, so the program must not.
        offsets = [48, self._size - 4, *[0, 8] * (self._lifetime == "until")]
        self._offset = random.choice(offsets)
        self._has_stepped = False
        program.variable("gBlock", U64)
        # A thread's first block takes system calls.
        program.before_windows.append(self.churn)
        subject = f"*ret at make_object:return {self._lifetime} free"
        names = [*[named("new", I32, "after"), named("old", I32, "before")] * 3, HITS]
        super().__init__(program, random, "--watch", subject, names + program.context, style)

    def _allocate(self):
        return self._program.local(self._allocator.allocate.format(self._size))

    def churn(self, program, random=None):
        """A block that nobody watches."""
        program.do("churn")

    def write_functions(self):
        program, language = self._program, self._program.language
        self._address = f"(gBlock + {self._offset})"
        self._place = language.at_address(self._address)
        with program.function("churn"):
            # A compiler leaves out a block that nothing uses.
            program.do("poke", 0, 23, block := self._allocate())
            program.add(self._allocator.free.format(block))
        with program.function("make_object", result=POINTER):
            program.add(f"gBlock = {self._allocate()};")
            program.add(f"{self._place} = 0;")
            program.add(f"return {language.cast(POINTER, self._address)};")
        for name, by_kernel in (("store_object", False), ("read_object", True)):
            with self._function(name):
                self._store(name, by_kernel, self._lifetime == "until")
        with self._function("end_object"):
            self._write_end()

    def _function(self, name):
        return self._program.function(name, *_PARAMETERS)

    def _write_end(self):
        program, name = self._program, "end_object"
        line = program.add(self._allocator.free.format("gBlock"))
        freed = {"function": program.language.function_prefix + name, "line": line}
        for by_kernel in (False, True, False) * (self._offset > 8):
            self._store(name, by_kernel, self._lifetime == "after", freed)
        with program.when(f"{self._allocate()} != gBlock"):
            program.note(_not_reused)
        self._store(name, by_kernel=False, is_watched=False)
        program.add(self._allocator.free.format("gBlock"))
        program.add("gBlock = 0;")

    def _store(self, function, by_kernel, is_watched, freed=None):
        """Of a value that differs from the last."""
        program, language = self._program, self._program.language
        with program.when("true"):
            program.local(self._place, I32, "before")
            program.local(f"before ^ {language.cast(I32, '(word | 1)')}", I32, "after")
            if by_kernel:
                program.do("poke", "lane", 0, language.to_word(I32, "after"))
                cause = {"by": "kernel", "syscall": calls.read_into(program, self._address, 4)}
            else:
                cause = {"by": "instruction", "function": language.function_prefix + function}
                cause["line"] = program.add(f"{self._place} = after;")
            if is_watched:
                words = (language.to_word(I32, value) for value in ("before", "after"))
                self.account_for_hit(partial(self._record, cause, freed), self._address, *words)

    def _record(self, cause, freed, address, old, new):
        values = {"address": hex(address), "old": I32.shown(old), "new": I32.shown(new)}
        return {"type": "watch", "id": self.number, "freed": freed, **values, **cause}

    def step(self, program, random, how="any"):
        names = random.sample(("store_object", "read_object"), random.randint(1, 2))
        names += ["end_object"] * (not self._has_stepped or random.random() < 0.5)
        self._has_stepped = True
        with program.when("gBlock == 0"):
            program.do("make_object")
        for name in names:
            program.do(name, "lane", "pipe", program.language.word(I32.pick(random)))


def _not_reused():
    raise AssertionError("the allocator did not hand the freed block out again")
