"""Reading, writing, seeking, syncing, duplicating and closing descriptors."""

from __future__ import annotations

from syscalls.abi import ARM, I386
from syscalls.call import Call, Kind, Later
from syscalls.facts import (
    BETWEEN_FILES,
    CAN_BE_CUT_SHORT,
    DUPLICATES,
    IOVECS,
    LENDS_PAGES,
    NO_BUFFERS,
    NOT_REPEATABLE,
    ONE_BUFFER,
    PAYLOAD,
    RESTARTS,
    SOCKET_TIMEOUT,
    Closes,
    Creates,
    Fact,
    Fills,
    Reads,
    ReadWriteFlags,
    Receives,
    Sends,
)
from syscalls.families.io import tables
from syscalls.pointers import Scalar, StructOf, array, buffer, out
from syscalls.scalars import (
    at,
    enum,
    fd,
    flags,
    hex32,
    hex_number,
    int64,
    long,
    number,
    omitted,
    pair,
    uint32,
)
from syscalls.shared import file_tables
from syscalls.shared.file_values import filled_bytes
from syscalls.shared.iovec import iovecs, iovecs_filled
from syscalls.shared.open_flags import cloexec_flags
from syscalls.signature import Signature
from syscalls.values import Changed, Framed, Value


def _updated_offset(offset: Scalar) -> Kind:
    """`[4 => 9]`, if the call moved any bytes."""

    def decode(raw: int, call: Call) -> Value:
        before = offset(raw, call)

        def finish(call: Call) -> Value:
            moved = call.result and call.raw[3] and not call.error
            after = offset(raw, call) if moved else None
            if isinstance(before, Framed) and isinstance(after, Framed):
                return Framed("[", Changed(before.inner, after.inner), "]")
            return before

        return Later(finish, before) if raw else before

    return decode


sendfile_offset = _updated_offset(Scalar(None))
sendfile_offset64 = _updated_offset(Scalar(8))


_filled = filled_bytes(2)
_pipe_ends = out(array(Scalar(4, fd), lambda call: 2))
_whence = enum(tables.SEEK, "SEEK_???")
_advice = enum(tables.ADVICE, "POSIX_FADV_???")
_transfer_flags = flags(file_tables.TRANSFER, "RWF_???")
_splice_flags = flags(tables.SPLICE, "SPLICE_F_???")
_sync_flags = flags(tables.SYNC_RANGE, "SYNC_FILE_RANGE_???")
_fallocate_mode = flags(tables.FALLOCATE, "FALLOC_FL_???")
_offset_pointer = Scalar(8, int64)
_cache_range = StructOf(tables.cachestat_range, {"off": hex_number, "len": number})
_cache_counts = StructOf(
    tables.cachestat,
    dict.fromkeys(
        ("nr_cache", "nr_dirty", "nr_writeback", "nr_evicted", "nr_recently_evicted"), number
    ),
)


def _positioned(offset: Kind, in_halves: Kind) -> dict[str, Signature]:
    """The calls whose fourth argument is a 64-bit offset. Some declare it as two longs."""
    gather = {"fd": fd, "iov": iovecs(2), "iovcnt": number, "offset": in_halves}
    scatter = {**gather, "iov": iovecs_filled(2)}
    # preadv2 and pwritev2 take the offset as pos_l and pos_h in every ABI, so flags is the sixth.
    last = at(5, _transfer_flags)
    return {
        "pread64": Signature(
            "desc",
            Receives(0),
            ONE_BUFFER,
            CAN_BE_CUT_SHORT,
            Fills(1, 2, role=PAYLOAD),
            fd=fd,
            buf=_filled,
            count=number,
            offset=offset,
        ),
        "pwrite64": Signature(
            "desc",
            Sends(0),
            ONE_BUFFER,
            CAN_BE_CUT_SHORT,
            Reads(1, 2),
            fd=fd,
            buf=buffer(2),
            count=number,
            offset=offset,
        ),
        "preadv": Signature("desc", Receives(0), IOVECS, CAN_BE_CUT_SHORT, **scatter),
        "pwritev": Signature("desc", Sends(0), IOVECS, CAN_BE_CUT_SHORT, **gather),
        "preadv2": Signature(
            "desc",
            Receives(0),
            IOVECS,
            ReadWriteFlags(5),
            SOCKET_TIMEOUT,
            CAN_BE_CUT_SHORT,
            **scatter,
            flags=last,
        ),
        "pwritev2": Signature(
            "desc",
            Sends(0),
            IOVECS,
            ReadWriteFlags(5),
            SOCKET_TIMEOUT,
            CAN_BE_CUT_SHORT,
            **gather,
            flags=last,
        ),
    }


def _copy(*facts: Fact, flags: Kind) -> Signature:
    return Signature(
        "desc",
        Receives(0),
        Sends(2),
        BETWEEN_FILES,
        CAN_BE_CUT_SHORT,
        Fills(1, extra=8),
        Fills(3, extra=8),
        *facts,
        fd_in=fd,
        off_in=_offset_pointer,
        fd_out=fd,
        off_out=_offset_pointer,
        len=number,
        flags=flags,
    )


def _sendfile(offset: Kind) -> Signature:
    return Signature(
        "desc network",
        Sends(0),
        Receives(1),
        BETWEEN_FILES,
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Fills(2, extra=8),
        out_fd=fd,
        in_fd=fd,
        offset=offset,
        count=number,
    )


SIGNATURES = {
    "read": Signature(
        "desc",
        Receives(0),
        ONE_BUFFER,
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Fills(1, 2, role=PAYLOAD),
        fd=fd,
        buf=_filled,
        count=number,
    ),
    "write": Signature(
        "desc",
        Sends(0),
        ONE_BUFFER,
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Reads(1, 2),
        fd=fd,
        buf=buffer(2),
        count=number,
    ),
    "readv": Signature(
        "desc",
        Receives(0),
        IOVECS,
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        fd=fd,
        iov=iovecs_filled(2),
        iovcnt=number,
    ),
    "writev": Signature(
        "desc",
        Sends(0),
        IOVECS,
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        fd=fd,
        iov=iovecs(2),
        iovcnt=number,
    ),
    **_positioned(int64, int64),
    "lseek": Signature("desc", NO_BUFFERS, fd=fd, offset=long, whence=_whence),
    "_llseek": Signature(
        "desc",
        Fills(3, extra=8),
        fd=fd,
        offset=lambda high, call: int64(high << 32 | call.raw[2], call),
        offset_low=omitted,
        result=out(Scalar(8)),
        whence=_whence,
    ),
    # Making and closing descriptors.
    "close": Signature("desc", NOT_REPEATABLE, Closes(0), NO_BUFFERS, fd=fd),
    "close_range": Signature(
        Closes(0),
        NO_BUFFERS,
        first=uint32,
        last=uint32,
        flags=flags(tables.CLOSE_RANGE, "CLOSE_RANGE_???"),
    ),
    "dup": Signature("desc", DUPLICATES, NO_BUFFERS, oldfd=fd, returns=fd),
    "dup2": Signature("desc", Closes(1), DUPLICATES, NO_BUFFERS, oldfd=fd, newfd=fd, returns=fd),
    "dup3": Signature(
        "desc",
        Closes(1),
        DUPLICATES,
        NO_BUFFERS,
        oldfd=fd,
        newfd=fd,
        flags=cloexec_flags,
        returns=fd,
    ),
    "pipe": Signature("desc", Creates("pipe"), Fills(0, extra=8), pipefd=_pipe_ends),
    "pipe2": Signature(
        "desc", Creates("pipe"), Fills(0, extra=8), pipefd=_pipe_ends, flags=cloexec_flags
    ),
    "eventfd": Signature("desc", Creates("eventfd"), NO_BUFFERS, initval=uint32, returns=fd),
    "eventfd2": Signature(
        "desc",
        Creates("eventfd"),
        NO_BUFFERS,
        initval=uint32,
        flags=flags(tables.EVENTFD, "EFD_???"),
        returns=fd,
    ),
    "flock": Signature(
        "desc", RESTARTS, NO_BUFFERS, fd=fd, operation=flags(tables.FLOCK, "LOCK_???")
    ),
    # Copying inside the kernel.
    "sendfile": _sendfile(sendfile_offset),
    "sendfile64": _sendfile(sendfile_offset64),
    "copy_file_range": _copy(flags=uint32),
    "splice": _copy(SOCKET_TIMEOUT, flags=_splice_flags),
    # It takes nothing out of its pipe, so it counts as no transfer.
    "tee": Signature("desc", NO_BUFFERS, fd_in=fd, fd_out=fd, len=number, flags=_splice_flags),
    "vmsplice": Signature(
        "desc",
        Receives(0),
        Sends(0),
        IOVECS,
        LENDS_PAGES,
        fd=fd,
        iov=iovecs(2),
        nr_segs=number,
        flags=_splice_flags,
    ),
    # Storage and the page cache.
    "sync": Signature(NO_BUFFERS),
    "syncfs": Signature("desc", NO_BUFFERS, fd=fd),
    "fsync": Signature("desc", NO_BUFFERS, fd=fd),
    "fdatasync": Signature("desc", NO_BUFFERS, fd=fd),
    "sync_file_range": Signature(
        "desc", NO_BUFFERS, fd=fd, offset=int64, nbytes=int64, flags=_sync_flags
    ),
    "sync_file_range2": Signature(
        "desc", NO_BUFFERS, fd=fd, flags=_sync_flags, offset=pair(2), nbytes=pair(4)
    ),
    "readahead": Signature("desc", NO_BUFFERS, fd=fd, offset=int64, count=number),
    "fadvise64": Signature("desc", NO_BUFFERS, fd=fd, offset=int64, len=number, advice=_advice),
    "fadvise64_64": Signature(
        "desc", NO_BUFFERS, fd=fd, offset=pair(1), len=pair(3), advice=at(5, _advice)
    ),
    "fallocate": Signature(
        "desc", NO_BUFFERS, fd=fd, mode=_fallocate_mode, offset=int64, len=int64
    ),
    "ftruncate": Signature("desc", NO_BUFFERS, fd=fd, length=number),
    "ftruncate64": Signature("desc", NO_BUFFERS, fd=fd, length=pair(1, number)),
    "cachestat": Signature(
        "desc", fd=fd, cstat_range=_cache_range, cstat=out(_cache_counts), flags=hex32
    ),
}


_fallocate_in_pairs = Signature("desc", fd=fd, mode=_fallocate_mode, offset=pair(2), len=pair(4))
OVERRIDES = {
    I386: {
        **_positioned(pair(3), pair(3)),
        "sync_file_range": Signature(
            "desc", fd=fd, offset=pair(1), nbytes=pair(3), flags=at(5, _sync_flags)
        ),
        "readahead": Signature("desc", fd=fd, offset=pair(1), count=at(3, number)),
        "fadvise64": Signature(
            "desc", fd=fd, offset=pair(1), len=at(3, number), advice=at(4, _advice)
        ),
        "fallocate": _fallocate_in_pairs,
    },
    # The EABI begins a 64-bit argument in an even register, and may skip one for that.
    ARM: {
        **_positioned(pair(4), pair(3)),
        "readahead": Signature("desc", fd=fd, offset=pair(2), count=at(4, number)),
        "fallocate": _fallocate_in_pairs,
        "fadvise64_64": Signature(
            "desc", fd=fd, offset=pair(2), len=pair(4), advice=at(1, _advice)
        ),
        "ftruncate64": Signature("desc", fd=fd, length=pair(2, number)),
    },
}
