"""What x86 instructions do to a frame."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from iced_x86 import Decoder, FlowControl, InstructionInfoFactory, Mnemonic, OpKind, RegisterExt

from syscalls.abi import Abi
from syscalls.scalars import signed
from tracer.arch.base import Conventions, Reader
from tracer.arch.frame_paths import Action, Code, Effect, Instruction
from tracer.arch.x86_64.summaries import IMMEDIATES, WRITES, dwarf_numbers

_COPY, _LOAD, _STORE = Action.COPY, Action.LOAD, Action.STORE
_LONGEST_INSTRUCTION, _EBX = 15, 3
_CALLS = (FlowControl.CALL, FlowControl.INDIRECT_CALL)
_SYSTEM_CALLS = (Mnemonic.SYSCALL, Mnemonic.SYSENTER, Mnemonic.INT)
_LAST = (Mnemonic.HLT, Mnemonic.INT3)
# A `call` of something near, or a `lea` of it; and how `_start` passes `main` outside a PIE.
_MAIN = re.compile(rb"(?:\x48\xc7\xc7|\xc7\xc0)(....)", re.DOTALL)
_NEAR_CALL = re.compile(rb"(?:\xe8|\x8d[\x05\x15\x35\x3d])(?=(..(?:\0\0|\xff\xff)))", re.DOTALL)
# `endbr`; or a frame pointer's push and setting, in i386's `main` after aligning the stack.
_PROLOGUE = re.compile(
    rb"\xf3\x0f\x1e[\xfa\xfb]|(?:\x8d\x4c\x24\x04\x83\xe4.\xff\x71\xfc)?\x55\x48?\x89\xe5",
    re.DOTALL,
)
# The long forms of `nop`, and i386's `lea` of %esi to itself. Unoptimised code has short ones.
_PADDING = re.compile(rb"[\x66\x2e]*\x0f\x1f|\x66\x90|\x8d(?:\x76|\xb6|[\x74\xb4]\x26)\0")
# `pop` of a register that is saved, `leave`, or `add` to the stack pointer.
_END_OF_EPILOGUE = re.compile(rb"(?:[\x5b\x5d\xc9]|\x41[\x5c-\x5f]|\x83\xc4.)\Z", re.DOTALL)
# `mov (%esp), REGISTER` and `ret`
_PC_THUNK = re.compile(rb"\x8b([\x04\x0c\x14\x1c\x2c\x34\x3c])\x24\xc3")
# The number of `exit` is loaded, in one of three ways, and the call is made.
_THREAD_EXIT = re.compile(
    rb"(?:\x48?\x89[\xc7\xc3])?(?:(?:\xb8\x3c\0\0\0|\x31\xc0\xb0\x3c)\x0f\x05"
    rb"|(?:\xb8\x01\0\0\0|\x31\xc0\x40)\xcd\x80)"
)
_info_factory = InstructionInfoFactory()


class X86Code(Code):
    def __init__(self, abi: Abi, conventions: Conventions, read: Reader) -> None:
        super().__init__(conventions, abi.word_size, read)
        self._numbers = dwarf_numbers(abi)
        self.pc = max(self._numbers.values())
        self._sp, (self._bp,) = conventions.stack_pointer, conventions.frame_pointers

    def likely_starts(self, code: bytes, address: int) -> Iterator[int]:
        for call in _NEAR_CALL.finditer(code):
            if distance := int.from_bytes(call[1], "little", signed=True):
                yield address + call.end() + 4 + distance
        yield from (int.from_bytes(found[1], "little") for found in _MAIN.finditer(code))
        yield from (address + prologue.start() for prologue in _PROLOGUE.finditer(code))

    def callee_before(self, address: int) -> int | None:
        code = self.read(address - 5, 5)
        return (
            address + int.from_bytes(code[1:], "little", signed=True) if code[0] == 0xE8 else None
        )

    def is_padding(self, address: int) -> bool:
        return bool(_PADDING.match(self.read(address, _LONGEST_INSTRUCTION)))

    def ends_thread(self, address: int) -> bool:
        return bool(_THREAD_EXIT.match(self.read(address, 12)))

    def decode(self, address: int) -> Instruction:
        code = self.read(address, _LONGEST_INSTRUCTION)
        each: Any = Decoder(8 * self.word, code, ip=address).decode()
        end, flow, target = each.next_ip, each.flow_control, each.near_branch_target or None
        if each.mnemonic == Mnemonic.RET:
            return Instruction(end, self._pop(self.pc), False, leaves=True, is_return=True)
        if each.mnemonic in _LAST or flow == FlowControl.EXCEPTION or not any(code[:4]):
            return Instruction(end, goes_on=False)
        if flow == FlowControl.NEXT or each.mnemonic in _SYSTEM_CALLS:
            return Instruction(end, tuple(self._effects(each)))
        if flow in _CALLS:
            return self._call(end, target)
        if flow == FlowControl.INDIRECT_BRANCH:
            return self._indirect_jump(each)
        return Instruction(end, (), flow != FlowControl.UNCONDITIONAL_BRANCH, target)

    def _call(self, end: int, target: int | None) -> Instruction:
        """i386 code finds its own address by calling the next instruction, or a thunk."""
        if self.word == 4 and target == end:
            return Instruction(end, self._push(None))
        if self.word == 4 and (thunk := _PC_THUNK.match(self.read(target or 0, 4))):
            loaded = Effect(_COPY, thunk[1][0] >> 3)
            return Instruction(end, (loaded,), target=target, is_call=True, is_thunk=True)
        return Instruction(end, target=target, is_call=True)

    def _indirect_jump(self, jump: Any) -> Instruction:
        """Through the GOT or after an epilogue, it is a tail call. Any other may be a `switch`."""
        is_absolute = jump.is_ip_rel_memory_operand or not jump.memory_base
        is_from_got = is_absolute or (self.word == 4 and self._address(jump)[0] == _EBX)
        is_from_got &= jump.op0_kind == OpKind.MEMORY and not jump.memory_index
        if not (is_from_got or _END_OF_EPILOGUE.search(self.read(jump.ip - 3, 3))):
            return Instruction(jump.next_ip, goes_on=False)
        # The PLT's first entry pushes a second word for the loader, which pops both.
        is_lazy = self.read(jump.ip - 6, 2) in (b"\xff\x35", b"\xff\xb3")
        dropped = Effect(_COPY, self._sp, self._sp, 2 * self.word * is_lazy)
        return Instruction(jump.next_ip, (dropped, *self._pop(self.pc)), False, leaves=True)

    def _push(self, register: int | None) -> tuple[Effect, ...]:
        sp = self._sp
        return Effect(_STORE, register, sp, -self.word), Effect(_COPY, sp, sp, -self.word)

    def _pop(self, register: int | None) -> tuple[Effect, ...]:
        load = Effect(_LOAD, register, self._sp)
        return (
            (load,)
            if register == self._sp
            else (load, Effect(_COPY, self._sp, self._sp, self.word))
        )

    def _whole(self, register: Any) -> int | None:
        """Its number, if it is a general register that holds a whole word."""
        is_whole = register and RegisterExt.size(register) == self.word
        return self._numbers.get(RegisterExt.full_register(register)) if is_whole else None

    def _address(self, each: Any) -> tuple[int | None, int]:
        is_simple = not (each.memory_index or each.segment_prefix or each.is_ip_rel_memory_operand)
        base = self._whole(each.memory_base) if is_simple else None
        return base, signed(each.memory_displacement, 8 * self.word)

    def _effects(self, each: Any) -> Iterator[Effect]:
        mnemonic, first, second = each.mnemonic, self._whole(each.op0_register), each.op1_kind
        if mnemonic == Mnemonic.LEAVE:
            yield from (Effect(_COPY, self._sp, self._bp), *self._pop(self._bp))
        elif mnemonic == Mnemonic.PUSH and each.op0_kind == OpKind.MEMORY:
            # No instruction reads the pc as a register, so that can hold the word meanwhile.
            yield from (Effect(_LOAD, self.pc, *self._address(each)), *self._push(self.pc))
            yield Effect(_COPY, self.pc)
        elif mnemonic in (Mnemonic.PUSH, Mnemonic.POP):
            yield from (self._push if mnemonic == Mnemonic.PUSH else self._pop)(first)
        elif mnemonic == Mnemonic.MOV and each.op0_kind == OpKind.MEMORY:
            yield Effect(_STORE, self._whole(each.op1_register), *self._address(each))
        elif first is not None and mnemonic == Mnemonic.MOV and second == OpKind.REGISTER:
            yield Effect(_COPY, first, self._whole(each.op1_register))
        elif (
            first is not None
            and mnemonic in (Mnemonic.MOV, Mnemonic.LEA)
            and second == OpKind.MEMORY
        ):
            yield Effect(_LOAD if mnemonic == Mnemonic.MOV else _COPY, first, *self._address(each))
        elif (
            first is not None and mnemonic in (Mnemonic.ADD, Mnemonic.SUB) and second in IMMEDIATES
        ):
            value = signed(each.immediate(1), 8 * self.word)
            yield Effect(_COPY, first, first, value if mnemonic == Mnemonic.ADD else -value)
        elif mnemonic in _SYSTEM_CALLS:
            yield Effect(_COPY, 0)
        else:
            for used in _info_factory.info(each).used_registers():
                number = self._numbers.get(RegisterExt.full_register(used.register))
                if number is not None and used.access in WRITES:
                    moved = each.stack_pointer_increment if number == self._sp else 0
                    yield Effect(_COPY, number, number if moved else None, moved)
