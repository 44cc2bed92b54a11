"""Choose a program's globals and triggers. Together they need at most four debug registers."""

from tests.differential import datatypes, functions
from tests.differential.breakpoints import Breakpoint, LineBreakpoint, OffsetBreakpoint
from tests.differential.datatypes import FLOATS, I32, INTEGERS, U32, parts, struct_of
from tests.differential.expressions import named
from tests.differential.heap import HeapObject
from tests.differential.triggers import ALWAYS, ANY, PROVING
from tests.differential.variables import Buffer, MovingVariable, ReadVariable, Variable
from tests.differential.watches import Watch


class Targets:
    """`provable` has each target whose condition should run in the kernel, with its trigger."""

    def __init__(self, program, random, traits):
        self._program, self._random, self._traits = program, random, traits
        # A 32-bit program stores a wider value in halves, each of which is a change.
        widest = 32 if traits.is_32_bit else 64
        self._integers = [kind for kind in INTEGERS if kind.bits <= widest]
        others = program.language.other_scalars
        self._others = [kind for kind in others if kind.bits <= widest or kind.kind == "pointer"]
        # Among threads, a debug register takes a store that changes nothing for a race.
        self._repeats = not traits.has_threads
        self.all, self.provable, self.has_moving_watch = [], {}, False
        self.families, self.heap_object = [], None
        self._declare_context()
        self._scalar("gFirst", random.choice(self._integers), PROVING)
        self._small_aggregate()
        if traits.has_heap:
            self._heap_object()
        else:
            random.choice((self._one_register, self._one_register, self._two_registers))()
        has_free_register = len(program.triggers) == 3 and not self.has_moving_watch
        if traits.has_large:
            self._large()
        if has_free_register and random.random() < 0.5:
            self._breakpoint("--hbreak", self._style(), can_use_register=True)
            has_free_register = False
        # With one thread, a trap that is hit often moves to a debug register.
        style = random.choice((PROVING, PROVING, ALWAYS))
        self._breakpoint("--break", style, has_free_register and not traits.has_threads)
        for _ in range(30 * traits.has_many_breakpoints):
            self._breakpoint("--break", ANY, can_use_register=False)
        if traits.has_functions:
            self._functions()

    def _usable(self, ways):
        return ways[:1] if self._traits.is_short else ways

    def _heap_object(self):
        allocator = self._random.choice(self._usable(self._program.language.allocators))
        self.heap_object = HeapObject(self._program, self._random, self._style(), allocator)
        self.all.append(self.heap_object)
        self.has_moving_watch = True

    def _functions(self):
        """One family needs only samples. The other may need the thread. Either calls the other."""
        program, random = self._program, self._random
        others = (*functions.SAMPLED, *[functions.THREAD] * 4, functions.NOT_FOLLOWED)
        for style in random.sample((random.choice(functions.SAMPLED), random.choice(others)), 2):
            escape = random.choice((None, *self._usable(program.language.escapes) * 2))
            self.all[1] = functions.Family(program, random, self.all[1], style, escape)
            self.families.append(self.all[1])
        self.all.append(LineBreakpoint(program, random))
        if program.language.padded:
            self.all.append(OffsetBreakpoint(program, random, self._style()))

    def _declare_context(self):
        random, language = self._random, self._program.language
        kinds = [I32, U32, *random.sample(INTEGERS, 2), random.choice(FLOATS)]
        kinds += [random.choice(language.other_scalars), datatypes.small_array(random)]
        if language.has_bit_fields:
            kinds.append(struct_of("Flags", datatypes.bit_fields(random)))
        for index, kind in enumerate(kinds):
            name = f"gOther{index}"
            self._program.variable(name, kind)
            self._program.context += [named(name + p.path.format(1), p.type) for p in parts(kind)]

    def _style(self):
        return self._random.choice((ANY, ANY, ANY, ALWAYS))

    def _variable(self, name, kind, make=Variable, **options):
        # Nothing tells which bit-field a store was meant for, if it changes none.
        is_unclear = self._program.all_stores and any(part.type.width for part in parts(kind))
        repeats = self._repeats and not is_unclear
        self.all.append(make(self._program, self._random, name, kind, repeats, **options))
        return self.all[-1]

    def _watch(self, variable, style=None, **options):
        return Watch(self._program, self._random, variable, style or self._style(), **options)

    def _scalar(self, name, kind, style=None):
        watch = self._watch(variable := self._variable(name, kind), style)
        if watch.has_integer_condition and kind.kind == "int":
            self.provable[variable] = watch

    def _small_kind(self, name):
        random = self._random
        kinds = [datatypes.small_array(random), datatypes.small_struct(random, name)]
        if self._program.language.has_bit_fields:
            kinds.append(struct_of(name, datatypes.bit_fields(random)))
        return random.choice(kinds)

    def _small_aggregate(self):
        self._watch(self._variable("gSmall", self._small_kind("Small")), ANY)

    def _one_register(self):
        random, integer = self._random, self._random.choice(self._integers)
        choice = random.choice(("scalar", "scalar", "--rwatch", "--awatch", "computed", "buffer"))
        if choice.startswith("--"):
            self._watch(self._variable("gRead", integer, ReadVariable), flag=choice)
        elif choice == "buffer":
            self.all.append(Buffer(self._program, random, "gBytes", 8))
        # Where pytrace chooses the engine, a computed value leaves its register to a new thread.
        elif choice == "computed" and not (self._traits.has_large and self._traits.has_threads):
            self._watch(self._variable("gSource", integer), cast_to=random.choice(INTEGERS))
        else:
            self._scalar("gScalar", random.choice((integer, *self._others)))

    def _two_registers(self):
        random, integer = self._random, self._random.choice(self._integers)
        if random.random() < 0.5:
            self._watch(self._variable("gCells", integer, MovingVariable))
            self.has_moving_watch = True
        else:
            variable = self._variable("gTwice", random.choice((integer, self._small_kind("Twice"))))
            self._watch(variable)
            self._watch(variable)

    def _large(self):
        random = self._random
        if random.random() < 0.3:
            self.all.append(Buffer(self._program, random, "gBuffer", random.choice((200, 9000))))
        else:
            kind = datatypes.large(random, "Large", self._integers)
            self._watch(self._variable("gLarge", kind, is_large=True))

    def _breakpoint(self, flag, style, can_use_register):
        self.all.append(breakpoint := Breakpoint(self._program, self._random, flag, style))
        if can_use_register and breakpoint.has_integer_condition:
            self.provable[breakpoint] = breakpoint
