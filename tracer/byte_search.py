"""Find bytes in code or in debug information."""

from collections.abc import Iterator


def occurrences(data: bytes, needle: bytes, alignment: int = 1) -> Iterator[int]:
    offset = data.find(needle)
    while offset >= 0:
        if offset % alignment == 0:
            yield offset
        offset = data.find(needle, offset + 1)
