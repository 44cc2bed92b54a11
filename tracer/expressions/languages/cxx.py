"""C++. The containers are in a module for each standard library."""

from __future__ import annotations

import re

from tracer.expressions import members
from tracer.expressions.languages import libcxx, libstdcxx, std
from tracer.expressions.languages.base import Language, Viewer
from tracer.symbols.types import Kind, Type

_TEMPLATE = re.compile(r"(?:std|__gnu_cxx)::(__1::|__cxx11::|__detail::|)(\w+)(?:<.*>)?")
# Since C++20, the compiler makes these comparisons from others.
_REWRITTEN_AS = {"!=": "==", **dict.fromkeys(("<", "<=", ">", ">="), "<=>")}
_CONVERSION = re.compile(r"operator (?!new\b|delete\b)")


class _Cxx(Language):
    null = "nullptr"

    def viewer(self, kind: Type) -> Viewer | None:
        name = kind.name.partition("<")[0]
        is_known = any(name in each.VIEWERS for each in (std, libstdcxx, libcxx))
        if not is_known or kind.kind not in (Kind.STRUCT, Kind.OPAQUE):
            return super().viewer(kind)
        found = _TEMPLATE.fullmatch(kind.qualified_name)
        if found is None or found[2] != name:
            return None
        return std.VIEWERS.get(name) or (libcxx if found[1] == "__1::" else libstdcxx).VIEWERS.get(
            name
        )

    def may_overload(self, kind: Type, operator: str) -> bool:
        """A conversion function can serve any operator."""
        spellings = (operator, _REWRITTEN_AS.get(operator))
        declared = (name for route in members.routes(kind) for name in route.owner.method_names)
        return any(
            name.removeprefix("operator") in spellings or _CONVERSION.match(name)
            for name in declared
        )


LANGUAGE = _Cxx()
