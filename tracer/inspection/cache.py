"""What has been worked out about a program's code, kept until a library is loaded or unloaded."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Table(Generic[Key, Value]):
    """Names one table of every `Cache`, and gives it its types. Its user makes it, as a global."""


class Cache(dict["Table[Any, Any]", dict[Any, Any]]):
    if TYPE_CHECKING:

        def __getitem__(self, table: Table[Key, Value]) -> dict[Key, Value]: ...

    def __missing__(self, table: Table[Key, Value]) -> dict[Key, Value]:
        return self.setdefault(table, {})

    def copy(self) -> Cache:
        return Cache({table: entries.copy() for table, entries in self.items()})
