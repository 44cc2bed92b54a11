"""Tell what a futex belongs to, and who holds that.

The kernel knows an owner only for priority inheritance. For the rest, the functions on the stack
say what kind of object it is, and the C library's layout has the owner. Where symbols are missing,
only a layout that cannot be mistaken counts.
"""

from __future__ import annotations

import re
import struct
from functools import cached_property
from itertools import takewhile

from tracer.events import Frame
from tracer.inspection.python.interpreters import interpreter_of
from tracer.linux import process_ids, procfs, tasks
from tracer.snapshot import glibc_mutexes as glibc
from tracer.snapshot.calls import ActiveCall
from tracer.snapshot.glibc_mutexes import LOCK_PI_COMMANDS, TID_MASK, WAITERS
from tracer.snapshot.memory import number_at
from tracer.snapshot.missing_registers import call_before
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import NO_OWNER, Lock, Wait, join_of, on_thread

_WAIT, _WAIT_BITSET, _WAIT_REQUEUE_PI = 0, 9, 11
_COMMAND, _PRIVATE = 0x7F, 0x80
_PID_MAX_LIMIT = 1 << 22
_MOST_LIBRARY_FRAMES = 12
# The innermost frame that matches decides: a condition variable's wait ends by taking its mutex.
_KINDS = {
    "mutex": r"pthread_mutex_\w*lock\w*|mtx_\w*lock\w*",
    "reader": r"pthread_rwlock_\w*rdlock\w*",
    "writer": r"pthread_rwlock_\w*wrlock\w*",
    "condition": r"(pthread_cond|cnd|condvar)_\w+",
    "semaphore": r"(new_|old_)?sem_\w*wait\w*",
    "barrier": r"pthread_barrier_\w+",
    "once": r"pthread_once\w*",
    "thread": r"pthread_\w*join\w*|thrd_join",
    "library_lock": r"lll_lock_wait_private|lockfile",
}
_KIND = re.compile("_*(?:GI_+)?(?:" + "|".join(f"(?P<{k}>{p})" for k, p in _KINDS.items()) + ")")
# Other runtimes call futex themselves.
_RUNTIMES = {
    r"runtime\.futex.*": "Go's runtime",
    r"<?std::(sys|sync|thread)::.*": "Rust's standard library",
}
# musl's _m_type has these bits, and a mutex of type 0 has EBUSY in place of an owner.
_MUSL_TYPE_BITS, _MUSL_ROBUST, _MUSL_BUSY = 0x8F, 4, 16


def futex_wait(thread: Thread, call: ActiveCall) -> Wait | None:
    command = call.integer(1) & _COMMAND
    if command not in (_WAIT, _WAIT_BITSET, _WAIT_REQUEUE_PI, *LOCK_PI_COMMANDS):
        return None
    wait = _Futex(thread, call).wait()
    # After its timeout, a thread asks for the GIL and waits on.
    wait.timed = call.has_timeout_argument and wait.kind != "gil"
    return wait


class _Futex:
    def __init__(self, thread: Thread, call: ActiveCall) -> None:
        self._thread = thread
        self._process = thread.process
        self._read = thread.read
        self._address = call.arguments[0]
        self._command = call.integer(1) & _COMMAND
        self._is_private = bool(call.integer(1) & _PRIVATE)
        self._expected = call.arguments[2] & 0xFFFFFFFF
        self._word = number_at(self._read, self._address) or 0
        self._is_wide = self._process.abi.word_size == 8

    def wait(self) -> Wait:
        if interpreter_of(self._process.program):
            from tracer.snapshot.python_waits import gil_wait, lock_wait

            found = gil_wait(self._thread, self._address)
            if not found and self._kind == "semaphore":
                found = lock_wait(self._thread, self._address, self._frames)
            if found:
                return found
        if self._command in LOCK_PI_COMMANDS:
            start = self._address - 4 * self._process.program.is_musl
            return self._owned("mutex", start, self._word & TID_MASK, "priority-inheriting")
        if joined := self._joined_by_id():
            return join_of(joined)
        if runtime := self._runtime():
            return self._ownerless("futex", detail=f"of {runtime}")
        if found := self._glibc_mutex() or self._musl_mutex() or self._join():
            return found
        kind = self._kind
        if kind in ("reader", "writer"):
            return self._rwlock(kind == "writer")
        if kind == "mutex":
            if refused := not self._expected and glibc.refused_mutex(self._thread):
                owner = glibc.mutex_at(self._thread, refused).owner
                return self._owned(kind, refused, owner, "priority-inheriting")
            return self._ownerless(kind, "its owner cannot be read")
        if kind == "thread":
            return self._ownerless(kind, "it is not known which thread that is")
        if kind == "library_lock":
            return self._stream_lock() or self._ownerless("futex", detail="of the C library")
        if kind:
            return self._ownerless(kind)
        return self._ownerless("futex", "it is no lock whose owner can be read")

    @cached_property
    def _frames(self) -> list[Frame]:
        """The innermost ones, up to any signal handler."""
        frames = self._thread.stack.frames[:_MOST_LIBRARY_FRAMES]
        return list(takewhile(lambda frame: frame.function != "<signal handler called>", frames))

    @cached_property
    def _kind(self) -> str | None:
        for frame in self._frames:
            if found := _KIND.fullmatch((frame.function or "").partition(".")[0]):
                return found.lastgroup
            if frame.module and not frame.language and not self._is_of_c_library(frame):
                # A function that ends in a tail call has left no frame, but its caller names it.
                _, imported = call_before(self._process.program, int(frame.pc, 16))
                found = _KIND.fullmatch(imported or "")
                return found.lastgroup if found else None
        return None

    def _is_of_c_library(self, frame: Frame) -> bool:
        program = self._process.program
        module = program.module_at(int(frame.pc, 16))
        if module is None or program.interpreter is None:
            return module is not None
        return module.is_c_library or module.path == "[vdso]" or "/libpthread" in module.path

    @cached_property
    def _is_by_c_library(self) -> bool:
        """Whether that has made the call for itself, and not through syscall(2)."""
        first = [frame for frame in self._frames if frame.module != "[vdso]"][:1]
        return all(self._is_of_c_library(f) and f.function != "syscall" for f in first)

    def _runtime(self) -> str | None:
        functions = [frame.function or "" for frame in self._frames[:4]]
        fitting = (n for p, n in _RUNTIMES.items() if any(re.fullmatch(p, f) for f in functions))
        return None if self._kind else next(fitting, None)

    def _glibc_mutex(self) -> Wait | None:
        _, count, owner, users, kind = glibc.mutex_at(self._thread, self._address)
        # A condition variable's own wait has a bitset, and taking the mutex again has none.
        is_relocking = self._kind == "condition" and self._command == _WAIT
        if not (self._is_by_c_library and (self._kind in ("mutex", None) or is_relocking)):
            return None
        if kind & ~glibc.KIND_BITS or self._process.program.is_musl:
            return None
        if kind & glibc.ROBUST:
            fits = self._expected & WAITERS and count
            owner, detail = self._word & TID_MASK, "robust"
        else:
            state = self._expected & 3 if kind & glibc.PROTECT else self._expected
            is_counted = kind & 3 == 1 or kind & glibc.PROTECT
            is_shared = bool(kind & glibc.SHARED)
            fits = state == 2 and (is_counted or not count) and is_shared != self._is_private
            owner, detail = owner if self._word else 0, glibc.TYPES[kind & 3] or ""
        is_plausible = owner in self._process.by_own_id if self._is_private else owner
        if self._kind != "mutex" and not (0 < users < _PID_MAX_LIMIT and is_plausible):
            return None
        return self._owned("mutex", self._address, owner, detail or None) if fits else None

    def _musl_mutex(self) -> Wait | None:
        kind, word, waiters = struct.unpack(
            "<3I", self._read(self._address - 4, 12).ljust(12, b"\xff")
        )
        owner, fits = word & TID_MASK, self._expected & WAITERS and self._command == _WAIT
        if not (fits and self._is_by_c_library and waiters) or kind & ~_MUSL_TYPE_BITS:
            return None
        if self._kind != "mutex" and (self._kind or word != self._expected):
            return None
        if not kind & 15:
            is_known = self._kind or owner == _MUSL_BUSY
            why = "musl keeps no owner for a mutex of the default type"
            return self._ownerless("mutex", why, start=self._address - 4) if is_known else None
        if not self._kind and owner not in self._process.by_own_id:
            return None
        detail = "robust" if kind & _MUSL_ROBUST else glibc.TYPES[kind & 3]
        return self._owned("mutex", self._address - 4, owner, detail)

    def _joined_by_id(self) -> int | None:
        """glibc waits on the id in a thread's descriptor, which lies above that thread's stack."""
        tid = None if self._is_private else self._process.by_own_id.get(self._expected)
        is_its_own = tid and tid == self._process.thread_below(self._address)
        return tid if is_its_own and self._is_by_c_library else None

    def _join(self) -> Wait | None:
        if self._kind not in ("thread", None) or not self._is_by_c_library:
            return None
        others = self._process.by_own_id
        by_id = None if self._is_private else others.get(self._expected)
        if by_id and (self._kind or by_id == self._process.pid):
            return join_of(by_id)
        # musl waits on a state that comes two words after the id.
        above = self._process.thread_below(self._address)
        by_state = others.get(number_at(self._read, self._address - 8) or 0)
        if above and above != self._thread.tid and (self._kind or by_state == above):
            return join_of(above)
        return join_of(by_state) if by_state and self._kind else None

    def _rwlock(self, to_write: bool) -> Wait:
        detail = "to write" if to_write else "to read"
        if self._process.program.is_musl or (self._command != _WAIT_BITSET and self._expected > 3):
            return self._ownerless("rwlock", detail=detail)
        # glibc: __readers, __writers, __wrphase_futex, __writers_futex and later __cur_writer.
        # A futex has the value 3 while a writer has the lock, or is next to get it.
        offset = (12 if self._expected == 3 else 8) if to_write else 8 * (self._expected == 3)
        start = self._address - offset
        if writer := number_at(self._read, start + (24 if self._is_wide else 28)):
            return self._owned("rwlock", start, writer, detail)
        return self._ownerless(
            "rwlock", "readers hold it, and it keeps no list of them", detail, start
        )

    def _stream_lock(self) -> Wait | None:
        """glibc's lock of a FILE has a count, and the descriptor of the thread that holds it."""
        word = self._process.abi.word_size
        owner = number_at(self._read, self._address + 8, word) or 0
        holder = self._process.thread_below(owner)
        if not holder or not 0 < (number_at(self._read, self._address + 4) or 0) < 1 << 16:
            return None
        return on_thread("mutex", Lock(self._address, True), holder, "of a stdio stream")

    def _owned(self, kind: str, start: int, owner: int, detail: str | None) -> Wait:
        if not 0 < owner < _PID_MAX_LIMIT:
            return self._ownerless(kind, "it is changing hands", detail, start)
        mapping = self._process.mapping_at(start)
        is_shared = bool(mapping and mapping.shared)
        holder = self._process.by_own_id.get(owner)
        if holder is None and mapping and is_shared:
            holder = _sharer(self._thread.tid, owner, mapping)
        if holder and procfs.state(holder) not in "ZX":
            return on_thread(kind, Lock(start, True), holder, detail)
        fate = "has ended" if holder else "has ended, or is in another pid namespace"
        if not (holder or is_shared):
            fate = "has ended, or stayed in the parent at a fork"
        why = f"thread {owner}, which locked it, {fate}"
        return self._ownerless(kind, why, detail, start)

    def _ownerless(
        self, kind: str, why: str = NO_OWNER, detail: str | None = None, start: int | None = None
    ) -> Wait:
        lock = Lock(start or self._address, start is not None)
        # Only a thread of the same process can wake a private futex.
        needs = [self._process.ids] if self._is_private else []
        return Wait(kind=kind, subject=lock, unknown=why, detail=detail, needs=needs)


def _sharer(viewer: int, owner: int, mapping: procfs.Mapping) -> int | None:
    """The thread with that id, unless it lacks this memory, and so has only got the id later."""
    tid = process_ids.thread_meant(viewer, owner, "tid")
    if not tid or not tasks.exists(tid):
        return None
    files = {(each.device, each.inode) for each in procfs.mappings(tid)}
    return tid if not files or (mapping.device, mapping.inode) in files else None
