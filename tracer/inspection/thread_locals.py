"""Find a module's TLS block for one thread, in static TLS or through the DTV of glibc or musl."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.scalars import signed
from tracer.arch import native
from tracer.inspection.cache import Table
from tracer.inspection.modules import Module, Program

_PRIVATE_OFFSETS: Table[str, int] = Table()


def block_address(
    program: Program, module: Module, thread_pointer: int, read: Callable[[int, int], bytes]
) -> int | None:
    """None until the block is allocated, which for a dlopen'ed library is at its first use.

    Words that can still change are fetched with `read`, so that the caller can watch them.
    """
    abi = program.space.abi
    conventions, word = native().conventions(abi), abi.word_size
    segment = module.binary.elf.segment("PT_TLS") if module.binary.elf else None
    if not thread_pointer or segment is None:
        return None
    if module is program.modules[0]:
        alignment = max(segment.alignment, 1)
        if conventions.tls_below:
            return thread_pointer - segment.size - (-segment.size - segment.address) % alignment
        return (
            thread_pointer
            + conventions.tls_control_size
            + -conventions.tls_control_size % alignment
        )

    if program.is_musl:
        # It numbers the modules that have a block as it loads them, and never unloads one.
        with_blocks = [
            m for m in program.modules if m.binary.elf and m.binary.elf.segment("PT_TLS")
        ]
        vector = program.words(thread_pointer + (word if conventions.tls_below else -word), 1)[0]
        number = with_blocks.index(module) + 1
        return (
            program.words(vector + word * number, 1)[0]
            if number <= program.words(vector, 1)[0]
            else None
        )

    offset = signed(_link_field(program, module, "l_tls_offset"), 8 * word)
    if offset > 0:
        return thread_pointer - offset if conventions.tls_below else thread_pointer + offset

    def word_at(address: int) -> int:
        return int.from_bytes(read(address, word), "little")

    # The DTV has two words per entry. dtv[-1] is its length, and dtv[0] its generation.
    number = _link_field(program, module, "l_tls_modid")
    vector = word_at(thread_pointer + conventions.tls_vector_offset)
    if program.words(vector, 1)[0] < _generation(program, number):
        # The DTV is older than this library, so the entry may be that of an unloaded one.
        # Read the generation through `read`, so that the caller notices the update.
        word_at(vector)
        return None
    is_listed = number <= program.words(vector - 2 * word, 1)[0]
    block = word_at(vector + 2 * word * number) if is_listed else 0
    return None if block in (0, abi.word_mask) else block


def errno_offset(program: Program) -> int | None:
    """musl keeps errno in its thread structure, where only the code of `__errno_location` tells."""
    for module in program.modules:
        if symbol := module.binary.symbol("__errno_location"):
            code = program.space.read(module.bias + symbol.address, min(symbol.size, 64))
            return native().added_to_thread_pointer(program.space.abi, code)
    return None


def _private_offset(program: Program, field: str) -> int:
    """A private glibc field's offset, from its `_thread_db_*` descriptor. 0 if there is none."""
    known, name = program.cache[_PRIVATE_OFFSETS], f"_thread_db_{field}"
    if name not in known:
        holders = (m for m in program.modules if "libc" in m.path or "libpthread" in m.path)
        found = ((m, m.binary.symbol(name)) for m in holders)
        address = next((m.bias + symbol.address for m, symbol in found if symbol), None)
        # Three 32-bit words: size in bits, count, offset.
        described = program.space.read(address + 8, 4) if address else b""
        known[name] = int.from_bytes(described, "little")
    return known[name]


def _link_field(program: Program, module: Module, field: str) -> int:
    offset = _private_offset(program, f"link_map_{field}")
    link = next((link for link in program.links() if link.bias == module.bias), None)
    if link is None or not offset:
        raise LookupError("a library's thread-local variables can be found only with glibc or musl")
    return program.words(link.address + offset, 1)[0]


def _generation(program: Program, number: int) -> int:
    """The TLS generation in which this module id was assigned.

    Each node of `_dl_tls_dtv_slotinfo_list` has a length, a next pointer, and that many pairs of
    generation and link map.
    """
    loader = program.loader_symbol("_rtld_global")
    offset = _private_offset(program, "rtld_global__dl_tls_dtv_slotinfo_list")
    part = program.words(loader + offset, 1)[0] if loader and offset else 0
    while part:
        length, following = program.words(part, 2)
        if number < length:
            return program.words(part + 2 * program.space.abi.word_size * (1 + number), 1)[0]
        number, part = number - length, following if length else 0
    return 0
