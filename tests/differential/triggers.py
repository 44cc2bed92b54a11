"""What all triggers share: a condition, `print`, and the program's own account of both."""

from tests.differential.datatypes import BOOL, I64, U64
from tests.differential.expressions import Expressions, form, named

HITS = named("hits", I64)
# A trigger has no condition, any, or one that is sure to be true at some hits and false at many.
ALWAYS, ANY, PROVING = "always", "any", "proving"


class Trigger:
    """`names` are those that its expressions may use. It adds itself to the program's triggers."""

    # Whether it fits no debug registers.
    is_large = False
    # Those of `args` and `locals` that it also prints. Each record has them under "lists".
    lists = ()

    def __init__(self, program, random, flag, subject, names, style, varying=(), prints=None):
        self.flag, self.subject, self._program = flag, subject, program
        program.triggers.append(self)
        self.number = len(program.triggers)
        has_floats = names[0].type.kind == "float" or (style == ANY and random.random() < 0.25)
        expressions = Expressions(random, program.language, names, varying, has_floats)
        self._condition = None if style == ALWAYS else expressions.condition()
        if style == PROVING:
            self._condition = form("hits % 16 == 1 || hits % 2 == 0 && {}", self._condition)
        self.has_integer_condition = style != ALWAYS and not has_floats
        # A trigger with neither a condition nor an action takes a shorter way to its record.
        self._prints = (style != ALWAYS or random.random() < 0.5) if prints is None else prints
        self._number = form("({} + 0)", expressions.number(3)[0])
        self._name = random.choice([name for name in names if name.code not in varying])

    @property
    def arguments(self):
        condition = f" if {self._condition.trigger}" if self._condition else ""
        actions = f" do print {self._number.trigger}; print {self._name.code.trigger}"
        actions += "".join(f"; print {each}" for each in self.lists)
        return [self.flag, self.subject + condition + actions * self._prints]

    def account_for_hit(self, describe, *words, otherwise=None):
        """Write the code for a hit. `describe` makes its record from up to four `words`."""
        program, language = self._program, self._program.language

        def read(number, is_negative, name, *words):
            values = {
                self._number.trigger: (I64 if is_negative else U64).shown(number),
                self._name.code.trigger: self._name.type.shown(name),
            }
            record = describe(*words)
            lists = record.pop("lists", {})
            values |= {each: lists[each] for each in self.lists}
            return [{"values": values if self._prints else None, **record}]

        program.local(f"count_hit({self.number})", I64, "hits")
        holds = program.local(self._condition.source if self._condition else "true", BOOL)
        with program.when(holds):
            program.note(
                read,
                language.to_word(U64, self._number.source),
                language.to_word(BOOL, f"({self._number.source} < 0)"),
                language.to_word(self._name.type, self._name.code.source),
                *words,
            )
        with program.when(f"!{holds}"):
            program.note(lambda: [otherwise])
