"""x86 registers in the layouts of gdb's remote protocol and of core file notes."""

from __future__ import annotations

from syscalls.abi import I386, Abi
from syscalls.scalars import signed
from tracer.arch import base
from tracer.arch.target_description import RemoteRegister, describe
from tracer.arch.x86_64.registers import (
    FXSAVE_SIZE,
    INDEX,
    LARGEST_XSTATE,
    NT_FPREGSET,
    NT_X86_XSTATE,
    XMM_OFFSET,
    XSTATE_BV,
    Registers,
    fxsave_note,
)
from tracer.linux import ptrace

# Offsets in NT_X86_XSTATE: the kernel's copy of XCR0, and the upper halves of YMM.
_XCR0, _YMM_HIGH = 464, 576
_XFEATURE_MASK_YMM = 4
_GENERAL_64 = (
    "rax",
    "rbx",
    "rcx",
    "rdx",
    "rsi",
    "rdi",
    "rbp",
    "rsp",
    *(f"r{n}" for n in range(8, 16)),
    "rip",
)
_GENERAL_32 = ("eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi", "eip")
_TYPES = {"sp": "data_ptr", "bp": "data_ptr", "ip": "code_ptr"}
# Offset and size in the FXSAVE area, in gdb's order.
_X87_CONTROL = {
    "fctrl": (0, 2),
    "fstat": (2, 2),
    "ftag": (4, 1),
    "fiseg": (12, 4),
    "fioff": (8, 4),
    "foseg": (20, 4),
    "fooff": (16, 4),
    "fop": (6, 2),
}
_AREA = {
    **_X87_CONTROL,
    "mxcsr": (24, 4),
    **{f"st{n}": (32 + 16 * n, 10) for n in range(8)},
    **{f"xmm{n}": (XMM_OFFSET + 16 * n, 16) for n in range(16)},
    **{f"ymm{n}h": (_YMM_HIGH + 16 * n, 16) for n in range(16)},
}


class RemoteRegisters(base.RemoteRegisters):
    is_xml_announced = True

    def __init__(self, abi: Abi, with_avx: bool = True) -> None:
        self._abi = abi
        self._with_avx = with_avx

    def undescribed(self) -> RemoteRegisters:
        return RemoteRegisters(self._abi, with_avx=False)

    def _area(self, tid: int) -> tuple[int, bytearray]:
        if extended := ptrace.optional_register_set(tid, NT_X86_XSTATE, LARGEST_XSTATE):
            return NT_X86_XSTATE, bytearray(extended)
        note = fxsave_note(self._abi)
        return note, bytearray(ptrace.register_set(tid, note, FXSAVE_SIZE))

    def _features(self, area: bytearray) -> dict[str, list[RemoteRegister]]:
        is_32, word = self._abi is I386, self._abi.word_size
        vectors, general = range(2 * word), _GENERAL_32 if is_32 else _GENERAL_64
        features = {
            "i386.core": [
                *(RemoteRegister(name, word, _TYPES.get(name[1:], "int")) for name in general),
                *(
                    RemoteRegister(name, 4)
                    for name in ("eflags", "cs", "ss", "ds", "es", "fs", "gs")
                ),
                *(RemoteRegister(f"st{n}", 10, "i387_ext") for n in range(8)),
                *(RemoteRegister(name, 4) for name in _X87_CONTROL),
            ],
            "i386.sse": [
                *(RemoteRegister(f"xmm{n}", 16, "vec128") for n in vectors),
                RemoteRegister("mxcsr", 4),
            ],
            "i386.linux": [RemoteRegister(f"orig_{general[0]}", word)],
        }
        if not is_32:
            features["i386.segments"] = [RemoteRegister("fs_base", 8), RemoteRegister("gs_base", 8)]
        if self._with_avx and len(area) > FXSAVE_SIZE and area[_XCR0] & _XFEATURE_MASK_YMM:
            features["i386.avx"] = [RemoteRegister(f"ymm{n}h", 16, "uint128") for n in vectors]
        return features

    def _listed(self, area: bytearray) -> list[RemoteRegister]:
        return [register for feature in self._features(area).values() for register in feature]

    def description(self, tid: int) -> dict[str, str]:
        name = "i386" if self._abi is I386 else "i386:x86-64"
        return describe(name, self._features(self._area(tid)[1]))

    def read(self, tid: int) -> list[bytes]:
        general, area, values = Registers(tid).values, self._area(tid)[1], []
        for name, size, _ in self._listed(area):
            if name == "ftag":
                # FXSAVE has one tag bit per register, set if in use. gdb wants two; 3 is empty.
                tags = sum(3 << 2 * n for n in range(8) if not area[_AREA[name][0]] >> n & 1)
                values.append(tags.to_bytes(size, "little"))
            elif name in _AREA:
                offset, stored = _AREA[name]
                values.append(bytes(area[offset : offset + stored]).ljust(size, b"\0"))
            else:
                values.append(general[_index(name)].to_bytes(8, "little")[:size])
        return values

    def write(self, tid: int, values: list[bytes]) -> None:
        registers, (note, area) = Registers(tid), self._area(tid)
        before = bytes(area)
        for (name, size, _), new, old in zip(
            self._listed(area), values, self.read(tid), strict=True
        ):
            number = int.from_bytes(new, "little")
            if new == old:
                continue
            if name == "ftag":
                area[_AREA[name][0]] = sum(1 << n for n in range(8) if number >> 2 * n & 3 != 3)
            elif name in _AREA:
                offset, stored = _AREA[name]
                area[offset : offset + stored] = new[:stored]
            else:
                # Sign-extend eax and orig_eax: the kernel's restart check may read all 64 bits.
                number = signed(number, 8 * size) if name.endswith("eax") else number
                registers.values[_index(name)] = number & (1 << 64) - 1
        registers.store()
        if bytes(area) != before:
            if len(area) > FXSAVE_SIZE:
                area[XSTATE_BV] |= area[_XCR0] & 7
            ptrace.set_register_set(tid, note, bytes(area))

    def core_notes(self, tid: int) -> list[tuple[bytes, int, bytes]]:
        note, area = self._area(tid)
        notes = [(b"CORE", NT_FPREGSET, ptrace.register_set(tid, NT_FPREGSET, FXSAVE_SIZE))]
        return notes if note == NT_FPREGSET else [*notes, (b"LINUX", note, bytes(area))]


def _index(name: str) -> int:
    return INDEX[name] if name in INDEX else INDEX[name.replace("e", "r", 1)]
