"""The XML by which gdb learns a target's registers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

BYTES = "bytes"
# gdb asks for the first even if it cannot parse it. Only parsing leads it to the second.
MAIN_DOCUMENT, FIRST_FEATURE = "target.xml", "feature0.xml"


class RemoteRegister(NamedTuple):
    """`size` is in bytes; `type` is one of gdb's, `vec128` or BYTES."""

    name: str
    size: int
    type: str = "int"


_LANES = {
    "v4_float": ("ieee_single", 4),
    "v2_double": ("ieee_double", 2),
    "v16_int8": ("int8", 16),
    "v8_int16": ("int16", 8),
    "v4_int32": ("int32", 4),
    "v2_int64": ("int64", 2),
}
_VECTOR = (
    "".join(
        f'<vector id="{n}" type="{lane}" count="{count}"/>' for n, (lane, count) in _LANES.items()
    )
    + '<union id="vec128">'
    + "".join(f'<field name="{name}" type="{name}"/>' for name in _LANES)
    + '<field name="uint128" type="uint128"/></union>'
)


def _feature(feature: str, registers: Sequence[RemoteRegister]) -> str:
    xml = f'<feature name="org.gnu.gdb.{feature}">'
    xml += _VECTOR if any(register.type == "vec128" for register in registers) else ""
    for size in sorted({register.size for register in registers if register.type == BYTES}):
        xml += f'<vector id="{BYTES}{size}" type="uint8" count="{size}"/>'
    for name, size, kind in registers:
        kind += str(size) if kind == BYTES else ""
        xml += f'<reg name="{name}" bitsize="{8 * size}" type="{kind}"/>'
    return xml + "</feature>"


def describe(architecture: str, features: Mapping[str, Sequence[RemoteRegister]]) -> dict[str, str]:
    """The documents by name: one for each feature, and the main one that includes them."""
    parts = {f"feature{n}.xml": _feature(*feature) for n, feature in enumerate(features.items())}
    xml = '<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd"><target version="1.0">'
    xml += f"<architecture>{architecture}</architecture><osabi>GNU/Linux</osabi>"
    xml += "".join(f'<xi:include href="{name}"/>' for name in parts)
    return {MAIN_DOCUMENT: xml + "</target>", **parts}
