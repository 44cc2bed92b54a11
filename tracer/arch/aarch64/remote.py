"""AArch64 registers as gdb and core files want them."""

from __future__ import annotations

from tracer.arch import base
from tracer.arch.aarch64.registers import (
    FPREGSET_SIZE,
    NAMES,
    NT_ARM_TLS,
    NT_FPREGSET,
    Registers,
)
from tracer.arch.target_description import RemoteRegister, describe
from tracer.linux import ptrace

_TYPES = {"sp": "data_ptr", "pc": "code_ptr"}
_CORE = [
    RemoteRegister(name, 4 if name == "cpsr" else 8, _TYPES.get(name, "int")) for name in NAMES
]
_FLOATING = [
    *(RemoteRegister(f"v{number}", 16, "vec128") for number in range(32)),
    RemoteRegister("fpsr", 4),
    RemoteRegister("fpcr", 4),
]

# The bits of a pointer that may be a signature, without which gdb cannot unwind.
_NT_ARM_PAC_MASK = 0x406
_SIGNATURE_MASKS = [RemoteRegister("pauth_dmask", 8), RemoteRegister("pauth_cmask", 8)]


def _signature_masks(tid: int) -> bytes:
    return ptrace.optional_register_set(tid, _NT_ARM_PAC_MASK, 16)


class RemoteRegisters(base.RemoteRegisters):
    def description(self, tid: int) -> str:
        features = {"aarch64.core": _CORE, "aarch64.fpu": _FLOATING}
        if _signature_masks(tid):
            features["aarch64.pauth"] = _SIGNATURE_MASKS
        return describe("aarch64", features)

    def read(self, tid: int) -> list[bytes]:
        general = zip(Registers(tid).values, _CORE, strict=True)
        values = [value.to_bytes(8, "little")[: register.size] for value, register in general]
        area = ptrace.register_set(tid, NT_FPREGSET, FPREGSET_SIZE)
        for register in _FLOATING:
            values.append(area[: register.size])
            area = area[register.size :]
        masks = _signature_masks(tid)
        return [*values, masks[:8], masks[8:]] if masks else values

    def write(self, tid: int, values: list[bytes]) -> None:
        part = slice(len(_CORE), len(_CORE) + len(_FLOATING))
        general, floating = values[: len(_CORE)], values[part]
        # Writing these would drop the wider SVE state, so only do it if they have changed.
        if floating != self.read(tid)[part]:
            ptrace.set_register_set(
                tid, NT_FPREGSET, b"".join(floating).ljust(FPREGSET_SIZE, b"\0")
            )
        Registers(tid, [int.from_bytes(value, "little") for value in general]).store()

    def core_notes(self, tid: int) -> list[tuple[bytes, int, bytes]]:
        notes = [
            (b"CORE", NT_FPREGSET, ptrace.register_set(tid, NT_FPREGSET, FPREGSET_SIZE)),
            (b"LINUX", NT_ARM_TLS, ptrace.register_set(tid, NT_ARM_TLS, 8)),
            (b"LINUX", _NT_ARM_PAC_MASK, _signature_masks(tid)),
        ]
        return [note for note in notes if note[2]]
