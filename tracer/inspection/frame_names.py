"""What a name means at one pc, in the order in which the compiler has looked for it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from tracer.expressions import languages, members
from tracer.expressions.operands import EvaluationError
from tracer.expressions.syntax import Name
from tracer.inspection import assignments
from tracer.inspection.doubtful_places import trusted_location
from tracer.symbols import names
from tracer.symbols.binary import Binary, functions_among
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import location_list, operations_of
from tracer.symbols.dwarf_types import load_type, named_in, type_of
from tracer.symbols.types import Kind, Type, pointer_to
from tracer.symbols.variables import enumerator_spellings, find_variables, is_static
from tracer.symbols.viewpoints import CodePlace

_VARIABLE_TAGS = ("variable", "formal_parameter", "constant")
_CLASS_TAGS = ("class_type", "structure_type", "union_type")
_MOST_LAMBDAS = 8


class Local:
    """A parameter or a local variable, as it is at one pc.

    The name means what `steps` lead to from it: each is a member's name, or `*`.
    """

    def __init__(
        self, binary: Binary, entry: Entry, function: Entry, pc: int, steps: tuple[str, ...] = ()
    ) -> None:
        self.entry = entry
        self.type = type_of(entry)
        self.location = trusted_location(binary, function, entry, pc)
        self.frame_base = operations_of(function, "frame_base", pc)
        self.steps = steps
        self._binary, self._function, self._pc = binary, function, pc
        # In Go's generic code: where the function's dictionary has the real type.
        typedef = entry.reference("type") if entry.unit.language == "go" else None
        self.dictionary_index: int | None = typedef.value("go_dict_index") if typedef else None

    @cached_property
    def unassigned(self) -> list[range]:
        """Offsets from the address that the first operation of its location gives."""
        kind = (
            pointer_to(self.type, self.entry.unit.debug.word_size)
            if self.location[1:]
            else self.type
        )
        with self._binary.tolerating():
            return assignments.unassigned(self._binary, self._function, self.entry, kind, self._pc)
        return []

    @property
    def why_unassigned(self) -> str:
        name, is_local = self.entry.text("name"), self.entry.tag == "variable"
        return f"'{name}' is not {'assigned' if is_local else 'copied from its registers'} yet"

    @property
    def has_yet_to_begin(self) -> bool:
        """Whether it has no place here because its first assignment is still to come."""
        if self.location or self.entry.tag != "variable" or not self.entry.has_location_list():
            return False
        lines = (place.line for place in self._binary.places_at(self._pc))
        is_ahead = all(self._pc < low for low, _, _ in location_list(self.entry))
        return is_ahead and any(line and line <= self.entry.value("decl_line", 0) for line in lines)


class Hosted(NamedTuple):
    """A local of an enclosing function: of the nearest call of `host`, or of none that is known."""

    host: Entry | None


# A local, an enumerator, or the whole name of a global.
Meaning = Local | Hosted | Entry | Name


def meaning(here: CodePlace, name: Name) -> Meaning | None:
    """None leaves it to the search through the whole program."""
    scopes = here.scopes
    if not scopes:
        return None
    language = languages.named(scopes[0].unit.language)
    search = _Search(here.binary, here.pc, scopes[0], tuple(map(language.folded, name.parts)))
    starts = [depth for depth, scope in enumerate(scopes) if scope.tag != "lexical_block"]
    # Innermost first: the function that the pc is in, then those that it was inlined into.
    calls = [scopes[a:b] for a, b in zip(starts, [*starts[1:], len(scopes)], strict=True)][::-1]
    lines = [place.line for place in here.places]
    for blocks, line in zip(calls, chain(lines, [None] * len(calls)), strict=False):
        found = chain(
            search.locals(blocks, line),
            search.through_this(blocks),
            search.template_values(blocks[0]),
            search.of_hosts(blocks[0], line),
            search.outside(blocks),
        )
        if (first := next(found, None)) is not None:
            return first
    # One that is declared further down hides nothing, but can still be asked for.
    return next((local for blocks in calls for local in search.locals(blocks, None)), None)


def local_names(here: CodePlace) -> set[str]:
    with here.binary.tolerating():
        return {entry.text("name") or "" for entry in _declared(here.scopes, *_VARIABLE_TAGS)}
    return set()


def parameters(here: CodePlace) -> dict[str, Local]:
    """Those of the innermost function, in their order. Go's results are not among them."""
    function, found = functions_among(here.scopes)[0], dict[str, Local]()
    described = list(_declared([function], "formal_parameter"))
    # The optimiser drops and reorders them, but not in the abstract instance.
    origins = [origin for origin in function.origins() if not origin.has("declaration")]
    placed = {origin: entry for entry in reversed(described) for origin in entry.origins()}
    for number, original in enumerate(_own_parameters(origins[-1]), 1):
        name, entry = original.text("name") or f"arg{number}", placed.get(original, original)
        is_hidden = original.value("artificial") and name not in ("this", "__closure")
        is_repeated = name in found and function.unit.language == "go"
        if not (
            is_hidden or is_repeated or original.value("variable_parameter") or name == ".dict"
        ):
            steps = ("*",) * name.startswith("&")
            name = f"{name}#{number}" if name in found else name.removeprefix("&")
            found[name] = Local(here.binary, entry, here.scopes[0], here.pc, steps)
    return found


def _own_parameters(function: Entry) -> Iterator[Entry]:
    for child in function.children("formal_parameter", "GNU_formal_parameter_pack"):
        yield from (
            [child] if child.tag == "formal_parameter" else child.children("formal_parameter")
        )


def variables_in_scope(here: CodePlace) -> list[str]:
    """The innermost function's own, without its parameters, and without those declared later."""
    scopes, line = here.scopes, here.places[0].line
    blocks = scopes[scopes.index(functions_among(scopes)[0]) :]
    entries = (
        e for block in blocks for e in _declared([block], "variable") if not _is_later(e, line)
    )
    named = (e.text("name") for e in entries if not (e.has("declaration") or e.value("artificial")))
    return list(
        dict.fromkeys(name.removeprefix("&") for name in named if name and name[0] not in ".~")
    )


def _declared(blocks: list[Entry], *tags: str) -> Iterator[Entry]:
    for block in reversed(blocks):
        # What the optimiser has dropped is named only by the abstract instance.
        for origin in block.origins():
            yield from origin.children(*tags)
            for group in origin.children("common_block", "GNU_formal_parameter_pack"):
                yield from group.children(*tags)


def template_parameters(function: Entry, tag: str) -> Iterator[Entry]:
    """Its own, and those of the classes and functions that it is in."""
    return _declared([function, *function.scopes()][::-1], tag)


def _blocks_around(function: Entry) -> Iterator[Entry]:
    """Innermost first. A lambda or a method of a local class has its class in between."""
    outer = list(function.origins())[-1].parent
    while outer:
        if outer.tag in ("lexical_block", "subprogram"):
            yield outer
        outer = outer.parent


def _is_method(function: Entry) -> bool:
    return any(scope.tag in _CLASS_TAGS for scope in function.scopes())


def _is_later(entry: Entry, line: int | None) -> bool:
    return bool(entry.tag == "variable" and line and entry.value("decl_line", 0) > line)


def _used_variable(declaration: Entry, name: str) -> tuple[str, ...]:
    """For `using ns::name`: the whole name, if it is a variable of this name."""
    origin = None if declaration.has("name") else declaration.reference("import")
    if origin is None or origin.tag != "variable" or origin.text("name") != name:
        return ()
    return names.components(origin.qualified_name or "")


def _is_closure(kind: Type) -> bool:
    """A lambda's class has no name, or one that the source cannot have."""
    return kind.kind is Kind.STRUCT and (kind.name == "struct" or kind.name[0] in "<{.")


class _Search:
    def __init__(self, binary: Binary, pc: int, function: Entry, parts: tuple[str, ...]) -> None:
        self._binary = binary
        self._pc = pc
        self._function = function
        self._parts = parts
        self._language = languages.named(function.unit.language)

    def locals(self, blocks: list[Entry], line: int | None) -> Iterator[Meaning]:
        *function, wanted = self._parts
        own = names.components(blocks[0].qualified_name or "")
        if function and not names.ends_with(own, tuple(function)):
            return
        for entry in _declared(blocks, *_VARIABLE_TAGS, "imported_declaration"):
            if entry.tag == "imported_declaration":
                # gcc gives it the line of the block's end, so it counts for the whole block.
                if not function and (used := _used_variable(entry, wanted)):
                    yield Name(used, rooted=True)
                continue
            described = entry.text("name") or ""
            is_indirect = self._language.is_indirect(described, wanted)
            if (described != wanted and not is_indirect) or entry.has("declaration"):
                continue
            is_lambda_itself = described == "this" and _is_closure(type_of(entry).target)
            if not _is_later(entry, line) and not is_lambda_itself:
                yield Local(self._binary, entry, self._function, self._pc, ("*",) * is_indirect)

    def template_values(self, function: Entry) -> Iterator[Local]:
        for entry in template_parameters(function, "template_value_param"):
            if (entry.text("name"),) == self._parts:
                yield Local(self._binary, entry, self._function, self._pc)

    def through_this(self, blocks: list[Entry]) -> Iterator[Local]:
        """A lambda's captures, and the members of the object."""
        wanted = "::".join(self._parts)
        for entry in _declared(blocks, "formal_parameter", "variable"):
            if entry.text("name") not in ("this", "__closure"):
                continue
            kind, steps = type_of(entry).target, tuple[str, ...]()
            for _ in range(_MOST_LAMBDAS):
                # gcc puts two underscores before the name of a capture.
                stored = {m.name.removeprefix("__"): m for m in kind.members if _is_closure(kind)}
                if wanted in stored or (not _is_closure(kind) and self._has_member(kind, wanted)):
                    step = stored[wanted].name if wanted in stored else wanted
                    yield Local(self._binary, entry, self._function, self._pc, (*steps, step))
                if "this" not in stored:
                    break
                captured, steps = stored["this"].type, (*steps, stored["this"].name)
                kind = captured.target if captured.kind is Kind.POINTER else captured

    def of_hosts(self, function: Entry, line: int | None) -> Iterator[Meaning]:
        """The automatic variables of the functions that this one is written inside."""
        around = list(_blocks_around(function)) if len(self._parts) == 1 else []
        for depth, block in enumerate(around):
            for entry in _declared([block], *_VARIABLE_TAGS):
                is_named = entry.text("name") == self._parts[0] and not entry.has("declaration")
                if not is_named or _is_later(entry, line) or is_static(entry):
                    continue
                if entry.holder("const_value"):
                    yield Local(self._binary, entry, self._function, self._pc)
                # A lambda can outlive the call that made it, so no frame is known to be its own.
                hosts = (each for each in around[depth:] if each.tag == "subprogram")
                yield Hosted(None if _is_method(function) else next(hosts, None))

    def _has_member(self, kind: Type, name: str) -> bool:
        try:
            route = members.find(kind, name)
        except EvaluationError:
            return True  # It is ambiguous, which the evaluator will say.
        return route is not None and route.member is not None

    def outside(self, blocks: list[Entry]) -> Iterator[Meaning]:
        """Static members, enumerators and globals, from the function's own scope outwards."""
        unit, wanted = blocks[0].unit.main, self._parts
        for entry in _declared([unit.top, *blocks], "imported_declaration"):
            # Fortran's `use m, only: here => there`.
            if entry.text("name") == wanted[0] and (origin := entry.reference("import")):
                yield Name(
                    (*names.components(origin.qualified_name or ""), *wanted[1:]), rooted=True
                )
        variables = find_variables(self._binary, wanted, thorough=self._binary.has_own_debug)
        enumerators = list(unit.named(wanted[-1], "enumerator"))
        for scope in self._enclosing(blocks) if variables or enumerators else ():
            whole = (*scope, *wanted)
            matching = [
                variable for variable in variables if variable.is_called(whole, exactly=True)
            ]
            if any(variable.is_local and unit.path in variable.files for variable in matching):
                yield Name(whole, unit.path, rooted=True)
            yield from (entry for entry in enumerators if whole in enumerator_spellings(entry))
            if any(not variable.is_local or scope for variable in matching):
                yield Name(whole, rooted=True)

    def _enclosing(self, blocks: list[Entry]) -> Iterator[tuple[str, ...]]:
        function = blocks[0]
        own = names.components(function.qualified_name or "")
        around = [function.unit.main.top, *function.scopes(), *blocks]
        if self._language.has_own_forms:
            yield from (*self._used(blocks), *_opened(blocks))
        opened = list(_opened(around))
        for scope in function.scopes():
            yield (name := names.components(scope.qualified_name or ""))
            with suppress(EvaluationError):
                bases = members.routes(load_type(scope)) if scope.tag in _CLASS_TAGS else ()
                yield from [names.components(route.owner.qualified_name) for route in bases]
            yield from self._used([scope])
            # `using namespace` acts as if the names were in the scope that is around both.
            yield from (other for other in opened if name and other[: len(name)] == name)
        yield from (own[:length] for length in range(len(own) - 1, -1, -1))
        yield from (*self._used(around), *opened)

    def _used(self, scopes: list[Entry]) -> Iterator[tuple[str, ...]]:
        """The scopes from which `using ns::name` has brought in the wanted name."""
        declarations = _declared(scopes, "imported_declaration")
        return (used[:-1] for d in declarations if (used := _used_variable(d, self._parts[0])))


def _opened(scopes: list[Entry]) -> Iterator[tuple[str, ...]]:
    """What `using namespace` and `use` have brought in."""
    for entry in _declared(scopes, "imported_module"):
        if origin := entry.reference("import"):
            yield names.components(origin.qualified_name or "")


def type_in_scope(
    scopes: list[Entry], wanted: tuple[str, ...], tags: tuple[str, ...]
) -> Type | None:
    """The type that this name means inside these scopes, if their own unit describes it."""
    starts = [depth for depth, scope in enumerate(scopes) if scope.tag != "lexical_block"]
    function, blocks = scopes[starts[-1]], scopes[starts[-1] :]
    if len(wanted) == 1:
        inner = chain(
            _declared(blocks, *tags), template_parameters(function, "template_type_param")
        )
        for entry in inner:
            if entry.text("name") == wanted[0] and not entry.has("declaration"):
                return type_of(entry) if entry.tag == "template_type_param" else load_type(entry)
    units = dict.fromkeys(origin.unit for origin in function.origins())
    found = {
        names.components(entry.scoped_name() or ""): entry
        for entry in named_in(units, wanted, tags)
        # One that is local to another block is out of reach.
        if not (entry.parent and entry.parent.tag in ("subprogram", "lexical_block"))
    }
    around = (names.components(scope.scoped_name() or "") for scope in function.scopes())
    opened = _opened([function.unit.main.top, *function.scopes(), *blocks])
    spellings = ((*scope, *wanted) for scope in chain(around, [()], opened))
    return next((load_type(found[whole]) for whole in spellings if whole in found), None)
