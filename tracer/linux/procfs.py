"""What /proc says of a thread. One that is gone, or that /proc lacks, gives empty answers.

Every path in /proc is made here. All ids, given or returned, are those of our own pid namespace.
"""

import errno
import os
import re
import struct
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE
from typing import NamedTuple

from tracer.linux import proc_mount, tasks

AT_BASE, AT_ENTRY, AT_RANDOM, AT_MINSIGSTKSZ = 7, 9, 25, 51
# Fields 9, 14 and 51 of proc_pid_stat(5), in a list that begins with field 3.
_FLAGS_FIELD, _UTIME_FIELD, _ENV_END_FIELD = 6, 11, 48
_PF_KTHREAD = 0x200000
_PERMISSIONS = {"r": PROT_READ, "w": PROT_WRITE, "x": PROT_EXEC}
# A line of /proc/PID/maps whose permissions end in `s`. Not compiled here: few runs need it.
_SHARED = rb"\n([0-9a-f-]+ ...s .*)"


class Mapping(NamedTuple):
    start: int
    end: int
    protection: int
    shared: bool
    offset: int
    inode: int
    path: str
    device: str = ""


def path(tid: int | str, name: str) -> str:
    return f"{proc_mount.folder(tid)}/{name}"


def translated(given: str) -> str:
    """The path for one that names a process in /proc by our id for it."""
    found = re.fullmatch(r"/proc/(\d{1,9})(?:/task/(\d{1,9}))?(/.*|)", given, re.DOTALL)
    if not found:
        return given
    pid, tid, rest = found.groups()
    return (_task_folder(int(tid)) if tid else proc_mount.folder(int(pid))) + rest


def _task_folder(tid: int) -> str:
    folder = proc_mount.folder(tid)
    return f"{folder}/task/{folder.rpartition('/')[2]}"


def read(tid: int | str, name: str) -> bytes:
    return proc_mount.content(path(tid, name))


def read_for_thread(tid: int, name: str) -> bytes:
    """For a file that `read` would give for the whole process."""
    return proc_mount.content(f"{_task_folder(tid)}/{name}")


def link(tid: int | str, name: str) -> bytes | None:
    try:
        return os.readlink(path(tid, name).encode())
    except OSError:
        return None


def strings(tid: int | str, name: str) -> list[bytes]:
    return read(tid, name).split(b"\0")[:-1]


def command(tid: int) -> str | None:
    return read(tid, "comm")[:-1].decode(errors="replace") or None


def status(tid: int | str) -> dict[str, str]:
    return _fields(read(tid, "status"))


def innermost_id(tid: int) -> int:
    """What the thread's own `gettid` gives."""
    return int(status(tid).get("NSpid", str(tid)).split()[-1])


def _fields(content: bytes) -> dict[str, str]:
    lines = (line.partition(":") for line in content.decode(errors="replace").split("\n"))
    fields = {key: value.strip() for key, _, value in lines if key}
    if "Pid" in fields and (levels := proc_mount.depth()):
        for key in fields.keys() & ("Pid", "Tgid", "PPid", "TracerPid"):
            fields[key] = str(proc_mount.own_id(int(fields[key])))
        for key in fields.keys() & ("NSpid", "NStgid", "NSpgid", "NSsid"):
            fields[key] = "\t".join(fields[key].split()[levels:])
    return fields


def stat(tid: int) -> list[bytes]:
    """The fields after the command's name: the state comes first. For ids, see `status`."""
    return read_for_thread(tid, "stat").rpartition(b") ")[2].split()


def state(tid: int) -> str:
    """R, S, D, t, Z and so on; X if the thread is gone, and R if it lives and /proc lacks it."""
    if fields := stat(tid):
        return fields[0].decode()
    if not tasks.exists(tid):
        return "X"
    return "Z" if tasks.memory_error(tid) == errno.ESRCH else "R"


def is_kernel_thread(tid: int) -> bool:
    fields = stat(tid)
    return bool(fields and int(fields[_FLAGS_FIELD]) & _PF_KTHREAD)


def user_time(tid: int) -> int:
    """How many clock ticks have found the thread in its own code."""
    fields = stat(tid)
    return int(fields[_UTIME_FIELD]) if fields else 0


def environment_end(tid: int) -> int:
    """The address after the last string of the environment that execve set up."""
    return int(stat(tid)[_ENV_END_FIELD])


def thread_ids(pid: int) -> list[int]:
    return _ids_in(path(pid, "task"))


def live_thread(pid: int) -> int:
    """The one to ask about memory and descriptors: a leader that has ended has neither."""
    if state(pid) != "Z":
        return pid
    return next((tid for tid in thread_ids(pid) if state(tid) not in "ZX"), pid)


def relatives(pid: int) -> list[int]:
    """Its parent, and its children unless the kernel was built without that list."""
    lists = (read_for_thread(tid, "children") for tid in thread_ids(pid))
    found = [proc_mount.own_id(int(entry)) for listed in lists for entry in listed.split()]
    return list(filter(None, [int(status(pid).get("PPid", 0)), *found]))


def process_ids() -> list[int]:
    return _ids_in("/proc")


def _ids_in(folder: str) -> list[int]:
    try:
        entries = [int(name) for name in os.listdir(folder) if name.isdecimal()]
    except OSError:
        return []
    return entries if proc_mount.depth() == 0 else [*filter(None, map(proc_mount.own_id, entries))]


def descriptors(tid: int | str) -> list[str]:
    try:
        return os.listdir(path(tid, "fd"))
    except OSError:
        return []


def _mapping(line: str) -> Mapping:
    span, permissions, offset, device, inode, *path = line.split(maxsplit=5)
    start, end = (int(bound, 16) for bound in span.split("-"))
    protection = sum(_PERMISSIONS.get(letter, 0) for letter in permissions)
    shared, name = permissions[3] == "s", "".join(path)
    return Mapping(start, end, protection, shared, int(offset, 16), int(inode), name, device)


def mappings(tid: int) -> list[Mapping]:
    return list(map(_mapping, os.fsdecode(read(tid, "maps")).split("\n")[:-1]))


def shared_mappings(tid: int) -> list[Mapping]:
    return [_mapping(os.fsdecode(line)) for line in re.findall(_SHARED, b"\n" + read(tid, "maps"))]


def auxiliary_vector(tid: int | str, word_size: int) -> dict[int, int]:
    data = read(tid, "auxv")
    whole = len(data) - len(data) % (2 * word_size)
    return dict(struct.iter_unpack("<QQ" if word_size == 8 else "<II", data[:whole]))


def blocked_call(tid: int) -> tuple[int, ...] | None:
    """The number and the six arguments of the call that a thread sleeps in."""
    fields = read(tid, "syscall").split()
    return tuple(int(field, 0) for field in fields[:7]) if len(fields) == 9 else None


def kernel_function(tid: int) -> str | None:
    """The one in which a thread sleeps, if the kernel tells."""
    name = read(tid, "wchan").decode(errors="replace")
    return None if name in ("", "0") else name


def has_capability(bit: int) -> bool:
    return bool(int(status("self").get("CapEff", "0"), 16) >> bit & 1)


def fdinfo(tid: int, fd: int) -> dict[str, str]:
    return _fields(read(tid, f"fdinfo/{fd}"))
