"""Write `index.py` from the signatures of all families: `python -m syscalls.generate_index`."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import astuple

from syscalls.abi import ABIS, Abi
from syscalls.facts import CANNOT_FAIL, RETURNS_ADDRESS, Fact, Trait
from syscalls.families import family_signatures
from syscalls.scalars import hex_number
from syscalls.signature import Signature

PATH = Path(__file__).with_name("index.py")
_HEADER = '''"""Written by `python -m syscalls.generate_index` from the signatures. Do not edit."""

from typing import Any
'''
_LINE_LENGTH = 100


def all_signatures() -> Iterable[tuple[str, Abi, str, Signature]]:
    """Each signature in each ABI, after its family, that ABI and the name of its call."""
    for family in sorted(path.parent.name for path in PATH.parent.glob("families/*/__init__.py")):
        for abi in ABIS:
            for name, signature in family_signatures(family, abi).items():
                yield family, abi, name, signature


def facts_of_calls() -> dict[str, set[Fact]]:
    """A call has the facts of all its signatures, so an override need not repeat any."""
    found: dict[str, set[Fact]] = defaultdict(set)
    for _, _, name, signature in all_signatures():
        found[name].update(signature.facts)
        if "pure" in signature.classes:
            found[name].add(CANNOT_FAIL)
        if signature.returns is hex_number:
            found[name].add(RETURNS_ADDRESS)
    return found


def index_source() -> str:
    families, classes, traits = (defaultdict[Any, set[str]](set) for _ in range(3))
    facts, candidates = (defaultdict[Any, Any](lambda: defaultdict(set)) for _ in range(2))
    counts: dict[tuple[int, str], int] = defaultdict(int)
    for family, abi, name, signature in all_signatures():
        families[family].add(name)
        for class_name in signature.classes:
            classes[class_name].add(name)
        # A mapping's address can be that of a device's registers, which must not be read.
        count = 0 if "memory" in signature.classes else len(signature.names)
        counts[abi.word_size, name] = max(counts[abi.word_size, name], count)
    for (word_size, name), count in counts.items():
        candidates[word_size][count].add(name)
    for name, own in facts_of_calls().items():
        for fact in own:
            if isinstance(fact, Trait):
                traits[fact.name].add(name)
            else:
                facts[type(fact).__name__][astuple(fact)].add(name)
    tables = {
        "FAMILIES": families,
        "CLASSES": classes,
        "TRAITS": traits,
        "FACTS: dict[str, dict[tuple[Any, ...], str]]": facts,
        "POINTER_CANDIDATES": candidates,
    }
    return _HEADER + "".join(f"\n{name} = {_source(table, '')}\n" for name, table in tables.items())


def _source(table: Mapping[Any, Any], indent: str) -> str:
    """A set of calls is written as one string, which loads much faster than its names would."""
    lines, inner = ["{"], indent + "    "
    for key in sorted(table, key=repr):
        head, value = f"{inner}{key!r}: ".replace("'", '"'), table[key]
        if isinstance(value, Mapping):
            lines.append(f"{head}{_source(value, inner)},")
        elif len(line := f'{head}"{" ".join(sorted(value))}",') <= _LINE_LENGTH:
            lines.append(line)
        else:
            rows = textwrap.wrap(" ".join(sorted(value)), _LINE_LENGTH - len(inner) - 4)
            lines += [f'{head}"""', *(f"{inner}    {row}" for row in rows), f'{inner}""",']
    return "\n".join([*lines, indent + "}"])


def write_index() -> None:
    PATH.write_text(index_source())


if __name__ == "__main__":
    write_index()
