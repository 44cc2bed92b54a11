"""Name the code at an address, as frames of a stack."""

from __future__ import annotations

from tracer.events import Frame
from tracer.inspection.generated_code import Names
from tracer.inspection.modules import Module, Program
from tracer.symbols.binary import SourcePlace


def frames_at(
    program: Program, module: Module | None, pc: int, lookup_pc: int, is_signal_frame: bool
) -> list[Frame]:
    """One for each call that is inlined at `lookup_pc`, and one for the function that has them."""
    if not (module or is_signal_frame):
        return [Names(program).frame_at(pc, lookup_pc)]
    places = module.binary.places_at(lookup_pc - module.bias) if module else []
    if is_signal_frame:
        places = [SourcePlace("<signal handler called>")]
    path, offset = (module.path, hex(pc - module.bias)) if module else (None, None)
    in_file = _file_offset(module, pc) if module and not places[-1].function else None
    return [
        Frame(
            hex(pc), name, file, line, path, inlined, offset, file_offset=None if name else in_file
        )
        for name, file, line, inlined in places
    ]


def _file_offset(module: Module, pc: int) -> str | None:
    """None if it equals the link-time address, as in most position-independent files."""
    elf, address = module.binary.elf, pc - module.bias
    for segment in elf.segments if elf else ():
        if segment.type == "PT_LOAD" and 0 <= address - segment.address <= segment.file_size:
            shift = segment.offset - segment.address
            return hex(address + shift) if shift else None
    return None
