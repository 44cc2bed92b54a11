"""AArch64 registers in the layouts of gdb's remote protocol and of core file notes."""

from __future__ import annotations

from tracer.arch import base
from tracer.arch.aarch64 import scalable
from tracer.arch.aarch64.call_registers import NT_ARM_TLS
from tracer.arch.aarch64.registers import (
    FPREGSET_SIZE,
    NAMES,
    NT_FPREGSET,
    Registers,
    read_registers,
)
from tracer.arch.target_description import BYTES, RemoteRegister, describe
from tracer.linux import ptrace

_TYPES = {"sp": "data_ptr", "pc": "code_ptr"}
_CORE = [
    RemoteRegister(name, 4 if name == "cpsr" else 8, _TYPES.get(name, "int")) for name in NAMES
]
_STATUS = [RemoteRegister("fpsr", 4), RemoteRegister("fpcr", 4)]
_NEON = [*(RemoteRegister(f"v{number}", 16, "vec128") for number in range(32)), *_STATUS]
# The pointer bits that hold an authentication code (PAC). gdb must strip them to unwind.
_NT_ARM_PAC_MASK = 0x406
_PAC_MASKS = [RemoteRegister("pauth_dmask", 8), RemoteRegister("pauth_cmask", 8)]


def _pac_masks(tid: int) -> bytes:
    return ptrace.optional_register_set(tid, _NT_ARM_PAC_MASK, 16)


def _scalable(length: int) -> list[RemoteRegister]:
    predicates = (*(f"p{number}" for number in range(16)), "ffr")
    return [
        *(RemoteRegister(f"z{number}", length, BYTES) for number in range(32)),
        *_STATUS,
        *(RemoteRegister(name, length // 8, BYTES) for name in predicates),
    ]


def _vectors(tid: int, length: int) -> list[bytes]:
    if length:
        # In streaming mode the vector length may differ from the target description's.
        pairs = zip(scalable.read_registers(tid), _scalable(length), strict=True)
        return [value[: register.size].ljust(register.size, b"\0") for value, register in pairs]
    area, values = ptrace.register_set(tid, NT_FPREGSET, FPREGSET_SIZE), []
    for register in _NEON:
        values.append(area[: register.size])
        area = area[register.size :]
    return values


class RemoteRegisters(base.RemoteRegisters):
    """On a CPU with SVE, gdb 13 hangs at a signal frame unless we describe the SVE registers."""

    def __init__(self, with_extensions: bool = True) -> None:
        self._with_extensions = with_extensions

    def undescribed(self) -> RemoteRegisters:
        return RemoteRegisters(with_extensions=False)

    def _vector_length(self, tid: int) -> int:
        return scalable.vector_length(tid, streaming=False) if self._with_extensions else 0

    def _masks(self, tid: int) -> bytes:
        return _pac_masks(tid) if self._with_extensions else b""

    def description(self, tid: int) -> dict[str, str]:
        features = {"aarch64.core": _CORE}
        if length := self._vector_length(tid):
            features["aarch64.sve"] = [*_scalable(length), RemoteRegister("vg", 8)]
        else:
            features["aarch64.fpu"] = _NEON
        if self._masks(tid):
            features["aarch64.pauth"] = _PAC_MASKS
        return describe("aarch64", features)

    def read(self, tid: int) -> list[bytes]:
        general = zip(read_registers(tid).values, _CORE, strict=True)
        values = [value.to_bytes(8, "little")[: register.size] for value, register in general]
        length, masks = self._vector_length(tid), self._masks(tid)
        values += _vectors(tid, length)
        if length:
            values.append((length // 8).to_bytes(8, "little"))
        return [*values, masks[:8], masks[8:]] if masks else values

    def write(self, tid: int, values: list[bytes]) -> None:
        length = self._vector_length(tid)
        old = _vectors(tid, length)
        general, new = values[: len(_CORE)], values[len(_CORE) : len(_CORE) + len(old)]
        if new != old and length:
            scalable.write_registers(tid, new)
        elif new != old:
            ptrace.set_register_set(tid, NT_FPREGSET, b"".join(new).ljust(FPREGSET_SIZE, b"\0"))
        Registers(tid, [int.from_bytes(value, "little") for value in general]).store()

    def core_notes(self, tid: int) -> list[tuple[bytes, int, bytes]]:
        notes = [
            (b"CORE", NT_FPREGSET, ptrace.register_set(tid, NT_FPREGSET, FPREGSET_SIZE)),
            (b"LINUX", NT_ARM_TLS, ptrace.register_set(tid, NT_ARM_TLS, 8)),
            (b"LINUX", _NT_ARM_PAC_MASK, _pac_masks(tid)),
            *((b"LINUX", *found) for found in scalable.core_sets(tid)),
        ]
        return [note for note in notes if note[2]]
