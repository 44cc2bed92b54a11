"""32-bit ARM registers in the layouts of gdb's remote protocol and of core file notes."""

from __future__ import annotations

from tracer.arch import base
from tracer.arch.aarch64.aarch32.registers import LAYOUT, NAMES, NT_ARM_VFP, STATE, VFP_SIZE
from tracer.arch.aarch64.call_registers import NT_ARM_TLS, NT_PRSTATUS
from tracer.arch.target_description import RemoteRegister, describe
from tracer.linux import ptrace

_TYPES = {"sp": "data_ptr", "pc": "code_ptr"}
_CORE = [RemoteRegister(name, 4, _TYPES.get(name, "uint32")) for name in NAMES]
_VFP = [*(RemoteRegister(f"d{n}", 8, "ieee_double") for n in range(32)), RemoteRegister("fpscr", 4)]
# f0 to f7 and fps, of a floating-point unit that these CPUs do not have.
_FPA = [*[bytes(12)] * 8, bytes(4)]


class RemoteRegisters(base.RemoteRegisters):
    def description(self, tid: int) -> dict[str, str]:
        # gdb makes the s and q registers out of the d ones.
        return describe("arm", {"arm.core": _CORE, "arm.vfp": _VFP, "arm.neon": []})

    def undescribed(self) -> RemoteRegisters:
        return _WithFpa()

    def read(self, tid: int) -> list[bytes]:
        general = ptrace.register_set(tid, NT_PRSTATUS, LAYOUT.size)
        vectors = ptrace.register_set(tid, NT_ARM_VFP, VFP_SIZE)
        return [
            *(general[4 * number : 4 * number + 4] for number in range(len(_CORE))),
            *(vectors[at : at + 8] for at in range(0, VFP_SIZE, 8)),
        ]

    def write(self, tid: int, values: list[bytes]) -> None:
        ptrace.set_register_set(tid, NT_ARM_VFP, b"".join(values[len(_CORE) :]))
        ptrace.set_register_set(tid, NT_PRSTATUS, b"".join(values[: len(_CORE)]))

    def core_notes(self, tid: int) -> list[tuple[bytes, int, bytes]]:
        sizes = {NT_ARM_VFP: VFP_SIZE, NT_ARM_TLS: 4}
        return [(b"LINUX", note, ptrace.register_set(tid, note, sizes[note])) for note in sizes]


class _WithFpa(RemoteRegisters):
    """gdb's own layout has FPA's registers between pc and cpsr, and none of VFP."""

    def read(self, tid: int) -> list[bytes]:
        values = super().read(tid)
        return [*values[:STATE], *_FPA, values[STATE]]

    def write(self, tid: int, values: list[bytes]) -> None:
        ptrace.set_register_set(tid, NT_PRSTATUS, b"".join([*values[:STATE], values[-1]]))
