"""Work out a frame that no table describes, by following its function's code without running it.

There are two ways: from the function's start to the pc, and from the pc to a return. Every way
through a function gives the same frame, so no branch has to be decided.
"""

from __future__ import annotations

from itertools import islice

from tracer.arch.frame_paths import Call, Code, Path, unchanged, walk
from tracer.arch.frames import CodeQuestion, FrameShape, Value

_MOST_GUESSED_STARTS, _CALL_ALIGNMENT = 3, 16
# How far before a pc its function may start, and how far around it calls of that are looked for.
_LONGEST_FUNCTION, _REACH = 1 << 14, 1 << 16


class _Analysis:
    def __init__(self, code: Code, question: CodeQuestion) -> None:
        self._code, self._question, self._pc = code, question, question.pointer
        self._most = question.most_instructions
        self._conventions = conventions = code.conventions
        self._sp, self._link = conventions.stack_pointer, conventions.link_register
        self._return = code.pc if self._link is None else self._link

    def _arrival(self, start: int) -> Path | None:
        first = unchanged(self._code, (self._sp, self._return, *self._conventions.callee_saved))
        was_interrupted = self._question.was_interrupted
        if self._link is None:
            first.stored[Value(self._sp)] = first.values.pop(self._return)
        for address, instruction, path in walk(start, first, self._most):
            if was_interrupted and address == self._pc:
                return path
            if not was_interrupted and instruction.is_call and instruction.end == self._pc:
                path.run(instruction)
                return path
        return None

    def shape(self) -> FrameShape | None:
        """The ways that are less likely to pass a call that never returns are tried first."""
        question, start = self._question, self._question.function_start
        path = None if start is None else self._arrival(start)
        set_up = self._set_up_on(path) if path else None
        if question.may_change_stacks:
            return set_up
        if path and set_up:
            is_sure = len(path.calls) <= (not question.was_interrupted)
            if is_sure or set_up.top.origin != self._sp:
                return set_up
        ahead = self._until_return(is_strict=True)
        # In a prologue, the way ahead does not show that two registers point into the same frame.
        if ahead and (set_up or ahead.top.origin == self._sp or not question.was_interrupted):
            return ahead
        likely = self._since_likely_start() if question.may_search else None
        return set_up or likely or ahead or self._until_return(is_strict=False)

    def _set_up_on(self, path: Path) -> FrameShape | None:
        """The path has values in terms of the function's start, and the shape in terms of now."""
        values, (frame,) = path.values, self._conventions.frame_pointers
        is_record = frame in values and path.stored.get(values[frame]) == Value(frame)
        first = [frame] if is_record and not self._question.may_change_stacks else []
        bases = [number for number in (*first, self._sp, *values) if number in values]

        def from_register(wanted: Value) -> Value | None:
            base = next((n for n in bases if values[n].origin == wanted.origin), None)
            return None if base is None else Value(base, wanted.offset - values[base].offset)

        def from_slot(wanted: Value, is_popped_too: bool = True) -> Value | None:
            now = values[self._sp]
            for slot, value in path.stored.items():
                is_popped = slot.origin == now.origin and slot.offset < now.offset
                is_wanted = value and value.origin == wanted.origin and is_popped <= is_popped_too
                if value and is_wanted and (address := from_register(slot)):
                    return Value(address, wanted.offset - value.offset)
            return None

        def place(number: int) -> Value | None:
            wanted = Value(number)
            intact = wanted if values.get(number) == wanted else None
            return from_slot(wanted, False) or intact or from_register(wanted) or from_slot(wanted)

        end = Value(self._sp, self._conventions.entry_frame_size)
        top = from_register(end) or from_slot(end)
        places = {number: place(number) for number in self._conventions.callee_saved}
        places[self._return] = place(self._return)
        if top and self._link is None and not places[self._return]:
            places[self._return] = Value(top.plus(-self._code.word))
        return FrameShape(top, places, self._return) if top and places[self._return] else None

    def _until_return(self, is_strict: bool) -> FrameShape | None:
        code, first = self._code, unchanged(self._code, range(self._code.pc))
        if not self._question.was_interrupted:
            first.call(self._pc, code.callee_before(self._pc))
        for _, instruction, before in walk(self._pc, first, self._most):
            if not instruction.leaves:
                continue
            path = before.copy()
            path.run(instruction)
            top = self._top_at_return(path)
            if top and all(self._has_returned(call, top, is_strict) for call in path.calls):
                places = {n: path.values.get(n) for n in self._conventions.callee_saved}
                places = {n: v if v and _is_known(v) else None for n, v in places.items()}
                places[self._return] = path.values[code.pc]
                return FrameShape(top, places, self._return)
        return None

    def _top_at_return(self, path: Path) -> Value | None:
        target, top = path.values.get(self._code.pc), path.values[self._sp]
        if target is None or target.offset or not _is_known(target):
            return None
        if self._link is None and isinstance(target.origin, Value):
            # The return can pop arguments too.
            top = target.origin.plus(self._code.word)
        is_below = top.origin == self._sp and top.offset < 0
        return top if _is_known(top) and not is_below else None

    def _has_returned(self, call: Call, top: Value, is_strict: bool) -> bool:
        """After one that never does come padding and another function, with the stack as it is.

        The frame at the call then seems to be empty, or not to be aligned.
        """
        size = top.offset - call.sp.offset if top.origin == call.sp.origin else _CALL_ALIGNMENT
        is_odd = size <= self._conventions.entry_frame_size
        if is_strict:
            is_odd |= bool(size % _CALL_ALIGNMENT) or self._code.is_padding(call.end)
        return not is_odd or self._returns(call.callee)

    def _returns(self, function: int | None) -> bool:
        """Whether it can do so without a call, or a jump through the PLT."""
        if function is None:
            return False
        for _, instruction, path in walk(function, unchanged(self._code, [self._sp]), self._most):
            if path.calls or (instruction.leaves and not instruction.is_return):
                return False
            if instruction.leaves:
                return True
        return False

    def _since_likely_start(self) -> FrameShape | None:
        """For a function that has no symbol and never returns."""
        low = max(self._pc - _REACH, 0) & -_CALL_ALIGNMENT
        found = self._code.likely_starts(self._code.read(low, 2 * _REACH), low)
        latest = self._pc - (not self._question.was_interrupted)
        starts = sorted({at for at in found if 0 <= latest - at < _LONGEST_FUNCTION}, reverse=True)
        for start in islice(starts, _MOST_GUESSED_STARTS):
            if (path := self._arrival(start)) and self._is_aligned(path.copy()):
                return self._set_up_on(path)
        return None

    def _is_aligned(self, path: Path) -> bool:
        """At the next call. It is not if the path has run on from the function before this one."""
        earlier_calls = path.calls if self._question.was_interrupted else path.calls[:-1]
        if self._question.was_interrupted and earlier_calls:
            ahead = walk(self._pc, path, self._most)
            if (
                at_call := next(
                    (p for _, each, p in ahead if each.is_call and not each.is_thunk), None
                )
            ) is None:
                return not any(self._code.is_padding(call.end) for call in earlier_calls)
            path = at_call
        origin, offset = path.values[self._sp]
        size = self._conventions.entry_frame_size - offset
        return origin != self._sp or not earlier_calls or size % _CALL_ALIGNMENT == 0


def _is_known(value: Value) -> bool:
    return _is_known(value.origin) if isinstance(value.origin, Value) else value.origin >= 0


def may_lead_to(code: Code, return_address: int, pc: int, most: int = 4000) -> bool:
    """False if the call before `return_address` is of a function that surely never gets to `pc`."""
    if (start := code.callee_before(return_address)) is None:
        return True
    first = unchanged(code, [code.conventions.stack_pointer])
    for count, (address, each, _) in enumerate(walk(start, first, most), 1):
        is_unclear = not (each.goes_on or each.target or each.is_return) or count == most
        if is_unclear or pc in (address, each.end):
            return True
    return False


def frame_by_code(code: Code, question: CodeQuestion) -> FrameShape | None:
    if not question.was_interrupted and code.ends_thread(question.pointer):
        return FrameShape(Value(code.conventions.stack_pointer), {code.pc: None}, code.pc)
    return _Analysis(code, question).shape()
