"""Where each version of CPython keeps what a stack needs, as offsets in its structs."""

from __future__ import annotations

import struct
from typing import NamedTuple

from syscalls.abi import Abi
from tracer.arch.base import Reader

KNOWN_VERSIONS = "3.11 to 3.14"


class Layout(NamedTuple):
    word: int
    # _PyRuntimeState, PyInterpreterState and PyThreadState.
    first_interpreter: int
    next_interpreter: int
    first_thread: int
    next_thread: int
    thread_id: int
    # The thread's innermost _PyInterpreterFrame, or before 3.13 its _PyCFrame.
    current: int
    # In a _PyCFrame, `current_frame`. `previous` is the next word.
    cframe_frame: int | None
    # From 3.12, each call of the evaluation loop links a frame on the C stack into the chain.
    has_entry_frames: bool
    # _PyInterpreterFrame.
    frame_code: int
    frame_previous: int
    frame_instruction: int
    frame_owner: int
    # PyObject, PyVarObject and PyTypeObject.
    object_type: int
    object_size: int
    type_name: int
    # PyCodeObject.
    first_line: int
    file_name: int
    name: int
    line_table: int
    first_traceable: int
    bytecode: int
    # In a free-threaded 3.14, the array of each thread's own copy of the bytecode.
    bytecode_copies: int | None
    # Whether co_version tells a code object from an earlier one at the same address.
    has_code_versions: bool
    # PyBytesObject and PyUnicodeObject.
    bytes_data: int
    string_length: int
    string_state: int
    string_kind_shift: int
    ascii_data: int
    compact_data: int
    # The interpreter's pointer to its GIL; in 3.11, the GIL itself within the runtime.
    gil: int
    is_gil_shared: bool
    # `last_holder` in the GIL. `locked` is the next word.
    gil_holder: int


# Each struct up to its last member of use, as `struct` spells types. `0q` aligns as an int64_t.
_RUNTIME = "5i P 0q P P:interpreters P q 2P L 32P i 0q i 0q P:gil_in_3_11"
_STRUCTS_3_11 = (
    "P:next_interpreter q P:first_thread",
    "P P:next_thread P 7i P:current 9P i P L L:thread_id",
    "B P:cframe_frame",
    "4P P:frame_code P P:frame_previous P:frame_instruction i B B:frame_owner",
    "6P i 2h 4i i:first_line 5i 2P P:file_name P:name P P:line_table 3P i:first_traceable P"
    " B:bytecode",
    "4P i P B:ascii_data",
)
_GC_3_12 = "P 3i 0P 2P 2i 2P 2i 2P 2i P 2P 2i 9P i 4P"
_STRUCTS_3_12 = (
    f"P:next_interpreter 2q i P 2i 3q P:first_thread 2P 0q 2P {_GC_3_12} 2P 3i P:gil",
    "P P:next_thread P 7i P:current 7P i P L L:thread_id",
    "P:cframe_frame",
    "P:frame_code P:frame_previous 5P P:frame_instruction i h B:frame_owner",
    "6P 5i i:first_line 6i 2P P:file_name P:name P P:line_table 2P q P i:first_traceable P"
    " B:bytecode",
    "4P i 0P B:ascii_data",
)
# Later versions begin _PyRuntime with _Py_DebugOffsets: these, as 64-bit words, after a cookie.
_DEBUG_OFFSETS = {
    13: "version free_threaded _ _ first_interpreter"
    " _ _ next_interpreter first_thread _ _ _ _ gil gil_state _ _ gil_state_holder"
    " _ _ next_thread _ current _ thread_id _ _"
    " _ frame_previous frame_code frame_instruction _ frame_owner"
    " _ file_name name _ line_table first_line _ _ _ bytecode"
    " _ object_type _ type_name _ _" + " _" * 14 + " _ object_size bytes_data"
    " _ string_state string_length ascii_data",
    14: "version free_threaded _ _ first_interpreter"
    " _ _ next_interpreter first_thread _ _ _ _ _ gil gil_state _ _ gil_state_holder _ _"
    " _ _ next_thread _ current _ thread_id _ _"
    " _ frame_previous frame_code frame_instruction _ frame_owner _ _"
    " _ file_name name _ line_table first_line _ _ _ bytecode bytecode_copies"
    " _ object_type _ type_name _ _" + " _" * 18 + " _ object_size bytes_data"
    " _ string_state string_length ascii_data",
}
_COOKIE_SIZE = 8
_RELEASE_CANDIDATE = 0xC
# No member of the structs that are read whole lies further in than this.
_LARGEST_OFFSET = 1024
_FAR_MEMBERS = ("version", "first_interpreter", "next_interpreter", "first_thread", "gil")


def layout_of(version: int, abi: Abi, runtime: int, read: Reader) -> Layout | None:
    """`version` is as PY_VERSION_HEX. None if it is not known."""
    # Structs still change between alpha and beta releases.
    if version >> 24 != 3 or version >> 4 & 15 < _RELEASE_CANDIDATE:
        return None
    minor = version >> 16 & 0xFF
    if minor in _DEBUG_OFFSETS:
        return _described(version, abi.word_size, runtime, read)
    return _declared(minor, abi) if minor in (11, 12) else None


def member_offsets(declaration: str, abi: Abi) -> dict[str, int]:
    """Those of the members that have a name, in a declaration such as `2i P:next`."""
    sizes = {"B": 1, "h": 2, "i": 4, "q": 8, "L": abi.word_size, "P": abi.word_size}
    largest_alignment = 4 if abi.name == "i386" else 8
    offsets, end = {}, 0
    for member in declaration.split():
        kind, _, name = member.partition(":")
        size = sizes[kind[-1]]
        end += -end % min(size, largest_alignment)
        if name:
            offsets[name] = end
        end += size * int(kind[:-1] or 1)
    return offsets


def _declared(minor: int, abi: Abi) -> Layout:
    word, runtime = abi.word_size, member_offsets(_RUNTIME, abi)
    found = {"gil": runtime["gil_in_3_11"]}
    for declaration in _STRUCTS_3_11 if minor == 11 else _STRUCTS_3_12:
        found |= member_offsets(declaration, abi)
    return Layout(
        word=word,
        first_interpreter=runtime["interpreters"],
        has_entry_frames=minor > 11,
        object_type=word,
        object_size=2 * word,
        type_name=3 * word,
        bytecode_copies=None,
        has_code_versions=minor > 11,
        bytes_data=4 * word,
        string_length=2 * word,
        string_state=4 * word,
        string_kind_shift=2,
        compact_data=found["ascii_data"] + (3 if minor == 11 else 2) * word,
        is_gil_shared=minor == 11,
        gil_holder=word,
        **found,
    )


def _described(version: int, word: int, runtime: int, read: Reader) -> Layout | None:
    minor = version >> 16 & 0xFF
    names = _DEBUG_OFFSETS[minor].split()
    data = read(runtime + _COOKIE_SIZE, 8 * len(names))
    if len(data) < 8 * len(names):
        return None
    found = dict(zip(names, struct.unpack(f"<{len(names)}Q", data), strict=True))
    del found["_"]
    found["gil_holder"] = found.pop("gil_state_holder") - found.pop("gil_state")
    near = [offset for name, offset in found.items() if name not in _FAR_MEMBERS]
    if found.pop("version") != version or not all(0 <= at <= _LARGEST_OFFSET for at in near):
        return None
    is_free_threaded, copies = found.pop("free_threaded"), found.pop("bytecode_copies", 0)
    return Layout(
        word=word,
        cframe_frame=None,
        has_entry_frames=True,
        # It is not described. `co_extra` lies between it and the next member that is.
        first_traceable=(copies or found["bytecode"]) - 2 * word,
        bytecode_copies=copies or None,
        has_code_versions=True,
        string_kind_shift=8 if is_free_threaded and minor > 13 else 2,
        compact_data=found["ascii_data"] + 2 * word,
        is_gil_shared=False,
        **found,
    )
