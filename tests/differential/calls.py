"""The system calls that a generated program makes, and the records that it expects of them.

`pipe` is the descriptor from which a thread reads what it has written to `pipe + 1`.
"""

import errno
import string
from contextlib import contextmanager
from functools import reduce
from operator import or_
from signal import SIGUSR2

from tests.differential.datatypes import I64
from tests.differential.program import Matched

NULL_FD, FIRST_PIPE = 90, 100
# Each thread has a pipe of its own, and one more by which it is woken. So has the forked child,
# which may leave bytes unread.
THREADS = 3
CHILD_PIPE, PIPES = THREADS, THREADS + 1
AT_FDCWD = -100 % (1 << 64)
# Each call that can be in a window, apart from its markers.
NAMES = ("write", "writev", "read", "readv", "openat", "getppid", "tgkill", "rt_sigreturn")
NAMES += ("clone", "wait4", "getpid", "gettid", "lseek", "ioctl", "dup3", "close")
NAMES += ("sendmsg", "recvmsg", "sendmmsg", "recvmmsg")
# From a thread's pipe, the distance to its pair of sockets, and to a number that it alone uses.
SOCKETS, SPARE = 100, 200
_MSG_DONTWAIT = 0x40
_FIONREAD = 0x541B


def logged(program, name, *arguments, **fields):
    """Make a call, and note it with its result. `fields` are some of its `args`."""

    def read(result, *words):
        result = I64.shown(result)
        outcome = {"ret": -1, "errno": errno.errorcode[-result]} if result < 0 else {"ret": result}
        record = {"type": "syscall", "name": name, "args": fields, "values": None, **outcome}
        added = [trigger.values_if_matched(record, words) for trigger in program.call_triggers]
        if matches := [values for values in added if values is not None]:
            return [Matched(record, values=reduce(or_, matches) or None)]
        return [record]

    result = program.call(name, *arguments)
    program.note(read, result, *arguments[:3])
    return result


def put_text(program, index, text):
    """Into the thread's scratch memory, with a NUL. Returns its address."""
    data = text.encode() + b"\0"
    for start in range(0, len(data), 8):
        word = int.from_bytes(data[start : start + 8], "little")
        program.do("poke", "lane", index + start // 8, program.language.word(word))
    return f"scratch(lane, {index})"


def put_iovecs(program, *buffers):
    for index, word in enumerate(word for buffer in buffers for word in buffer):
        program.do("poke_word", "scratch(lane, 8)", index, word)
    return "scratch(lane, 8)"


def _text(random):
    return "".join(random.choices(string.ascii_letters + ' "\n', k=random.randint(1, 15)))


def write(program, random):
    text = _text(random)
    fields = {"fd": NULL_FD, "buf": text, "count": len(text)}
    logged(program, "write", NULL_FD, put_text(program, 0, text), len(text), **fields)


def writev(program, random):
    texts = _text(random), _text(random)
    buffers = [(put_text(program, 2 * n, text), len(text)) for n, text in enumerate(texts)]
    vector = [{"iov_base": text, "iov_len": len(text)} for text in texts]
    logged(program, "writev", NULL_FD, put_iovecs(program, *buffers), 2, iov=vector)


def _put_message(program, buffer):
    """A msghdr with one iovec and nothing else, which is also an mmsghdr."""
    iovecs, header = put_iovecs(program, buffer), "scratch(lane, 16)"
    for index, word in enumerate((0, 0, iovecs, 1, 0, 0, 0, 0)):
        program.do("poke_word", header, index, word)
    return header


def _transfer(program, name, fd, buffer, part):
    header, shown = _put_message(program, buffer), {"msg_iov": [part], "msg_iovlen": 1}
    if name.endswith("mmsg"):
        logged(program, name, fd, header, 1, _MSG_DONTWAIT, vlen=1)
    else:
        logged(program, name, fd, header, _MSG_DONTWAIT, msg=shown)


def messages(program, random):
    text = _text(random)
    buffer, part = (put_text(program, 0, text), len(text)), {"iov_base": text}
    name = random.choice(("sendmsg", "sendmmsg"))
    _transfer(program, name, f"pipe + {SOCKETS}", buffer, part | {"iov_len": len(text)})
    name, room = random.choice(("recvmsg", "recvmmsg")), ("scratch(lane, 4)", 16)
    _transfer(program, name, f"pipe + {SOCKETS + 1}", room, part | {"iov_len": 16})


def replace_descriptor(program, random):
    """Under -y, one number has three names in turn."""
    for fd in (NULL_FD, "pipe"):
        logged(program, "dup3", fd, f"pipe + {SPARE}")
    logged(program, "close", f"pipe + {SPARE}")


def bad_pointer(program, random):
    logged(program, "openat", program.language.word(AT_FDCWD), 8, 0, pathname="0x8")


def missing_file(program, random):
    path = f"/dev/null/{_text(random)}"
    directory = program.language.word(AT_FDCWD)
    logged(program, "openat", directory, put_text(program, 0, path), 0, pathname=path)


def lseek(program, random):
    offset = random.randrange(1 << 30)
    logged(program, "lseek", NULL_FD, offset, 0, offset=offset)


def ioctl(program, random):
    """Its third argument depends on its second."""
    logged(program, "ioctl", "pipe", _FIONREAD, "scratch(lane, 0)")


def getppid(program, random):
    logged(program, "getppid")


@contextmanager
def raising(program, number):
    """The block notes the signal. All is noted beforehand, since a handler runs inside tgkill."""
    pid, tid = logged(program, "getpid"), logged(program, "gettid")
    program.note(lambda: [{"type": "syscall", "name": "tgkill", "ret": 0}])
    yield
    program.call("tgkill", pid, tid, int(number))


def ignored_signal(program, random):
    with raising(program, SIGUSR2):
        program.note(lambda: [{"type": "signal", "name": "SIGUSR2"}])


# Any thread can make these at any time.
INDEPENDENT = (
    write,
    write,
    writev,
    messages,
    replace_descriptor,
    bad_pointer,
    missing_file,
    lseek,
    ioctl,
    getppid,
    ignored_signal,
)
ALSO_CAPTURED = ("writev", "messages", "ioctl", "replace_descriptor")


def read_into(program, address, size):
    """The kernel stores the first word of the scratch memory there. Returns the call's name."""
    logged(program, "write", "pipe + 1", "scratch(lane, 0)", size)
    logged(program, "read", "pipe", address, size)
    return "read"


def readv_into(program, address, size):
    logged(program, "write", "pipe + 1", "scratch(lane, 0)", size + 1)
    logged(
        program, "readv", "pipe", put_iovecs(program, (address, size), ("scratch(lane, 1)", 1)), 2
    )
    return "readv"


def read_when_woken(program, address, size):
    """It may sleep until the main thread calls `wake`."""
    logged(program, "read", f"pipe + {2 * PIPES}", address, size)
    return "read"


def wake(program, random, pipe):
    program.do("poke", "lane", 0, program.language.word(random.getrandbits(64)))
    logged(program, "write", FIRST_PIPE + 2 * (PIPES + pipe) + 1, "scratch(lane, 0)", 8)
