"""Answer gdb's packets."""

from __future__ import annotations

import os
import re
import signal
from collections.abc import Callable
from xml.sax.saxutils import quoteattr

from syscalls.quoting import inert
from syscalls.values import UnlinkedPath
from tracer.arch import native
from tracer.arch.base import RemoteRegisters
from tracer.arch.target_description import FIRST_FEATURE
from tracer.engine.tracees import Thread
from tracer.gdbserver import codec
from tracer.gdbserver.host_files import HostFiles
from tracer.gdbserver.target import Halt, Target
from tracer.inspection.thread_locals import block_address
from tracer.linux import procfs, ptrace
from tracer.linux.compat_siginfo import siginfo_for
from tracer.linux.unlinked import link_target
from tracer.symbols.elf import c_string
from tracer.triggers.registry import Registry

OK, ERROR, UNSUPPORTED = b"OK", b"E01", b""
_BAD_ANNEX, _UNAVAILABLE = b"E00", b"xx"
_PLAIN_OBJECTS = ("auxv", "exec-file", "siginfo")
_OBJECTS = (*_PLAIN_OBJECTS, "features", "libraries-svr4", "threads")
_FEATURES = ("QStartNoAckMode", "QPassSignals", "multiprocess", "swbreak", "hwbreak", "exec-events")
_MONITOR_HELP = "monitor list | enable N | disable N: pytrace's own watches and breakpoints"


class Commands:
    """`answer` gives None for a packet that resumes: its stop reply is sent at the next halt."""

    def __init__(self, target: Target, registry: Registry, send: Callable[[bytes], None]) -> None:
        self.is_detached = False
        self.files = HostFiles()
        self._target = target
        self._registry = registry
        self._send = send
        self._selected: dict[bytes, Thread | None] = {}
        self._multiprocess = False
        self._has_read_description = False

    def answer(self, packet: bytes) -> bytes | None:
        for pattern, method in _COMMANDS:
            if match := pattern.fullmatch(packet):
                try:
                    reply: bytes | None = method(self, *match.groups())
                except (ValueError, LookupError, OverflowError, TypeError, OSError):
                    return ERROR
                return reply
        return ERROR if packet[:1] in (b"m", b"M", b"X", b"G", b"P", b"p", b"H") else UNSUPPORTED

    def _id(self, thread: Thread) -> str:
        return (
            f"p{thread.process.pid:x}.{thread.tid:x}" if self._multiprocess else f"{thread.tid:x}"
        )

    def _find(self, text: bytes) -> Thread | None:
        """The thread that a thread-id names; None for 0 (any thread) and -1 (all threads)."""
        tid = int(text.rpartition(b".")[2], 16) if b"." in text or text[:1] != b"p" else -1
        return None if tid <= 0 else {thread.tid: thread for thread in self._target.threads}[tid]

    @property
    def _thread(self) -> Thread:
        threads = self._target.threads
        wanted = self._selected.get(b"g") or self._target.halt.thread
        return wanted if wanted in threads else threads[0]

    def stop_reply(self, halt: Halt | None = None) -> bytes:
        target = self._target
        if (status := target.exit_status) is not None:
            process = f";process:{target.process.pid:x}" * self._multiprocess
            if os.WIFEXITED(status):
                return f"W{os.WEXITSTATUS(status):02x}{process}".encode()
            return f"X{codec.to_gdb_signal(os.WTERMSIG(status)):02x}{process}".encode()
        halt = halt or target.halt
        self._selected.clear()
        number = codec.to_gdb_signal(halt.signal)
        return f"T{number:02x}{halt.reason}thread:{self._id(halt.thread)};".encode()

    def _supported(self, offered: bytes) -> bytes:
        self._multiprocess = b"multiprocess+" in offered
        self._target.reports_exec = b"exec-events+" in offered
        # If it is offered XML that it cannot read, gdb warns, and asks for no thread's name.
        lacks_xml = self._layout.is_xml_announced and b"xmlRegisters=" not in offered
        objects = _PLAIN_OBJECTS if lacks_xml else _OBJECTS
        names = (*_FEATURES, "vContSupported", *(f"qXfer:{name}:read" for name in objects))
        return f"PacketSize={codec.MAX_PACKET:x};{';'.join(name + '+' for name in names)}".encode()

    def _select(self, purpose: bytes, thread: bytes) -> bytes:
        self._selected[purpose] = self._find(thread)
        return OK

    def _is_alive(self, thread: bytes) -> bytes:
        self._find(thread)
        return OK

    def _list_threads(self) -> bytes:
        return ("m" + ",".join(map(self._id, self._target.threads))).encode()

    def _name_thread(self, who: bytes) -> bytes:
        return _name_of(self._find(who) or self._thread).encode().hex().encode()

    @property
    def _layout(self) -> RemoteRegisters:
        layout = native().remote_registers(self._target.space.abi)
        return layout if self._has_read_description else layout.undescribed()

    def _registers(self) -> list[bytes]:
        self._target.leave_kernel(self._thread)
        return self._layout.read(self._thread.tid)

    def _read_register(self, number: bytes) -> bytes:
        values, index = self._registers(), int(number, 16)
        # gdb's own layout grows, as by i386's TLS descriptors. An error would fail its `call`.
        if index >= len(values) and not self._has_read_description:
            return _UNAVAILABLE
        return values[index].hex().encode()

    def _store_registers(self, values: list[bytes]) -> bytes:
        if list(map(len, values)) != list(map(len, self._registers())):
            return ERROR
        self._layout.write(self._thread.tid, values)
        return OK

    def _write_registers(self, text: bytes) -> bytes:
        data, values = bytes.fromhex(text.decode()), []
        for old in self._registers():
            values.append(data[: len(old)])
            data = data[len(old) :]
        return ERROR if data else self._store_registers(values)

    def _write_register(self, number: bytes, text: bytes) -> bytes:
        values = self._registers()
        values[int(number, 16)] = bytes.fromhex(text.decode())
        return self._store_registers(values)

    def _read_memory(self, address: bytes, size: bytes) -> bytes:
        wanted = min(int(size, 16), codec.MAX_PACKET // 2)
        return self._target.space.read(int(address, 16), wanted).hex().encode() or ERROR

    def _write_memory(self, form: bytes, address: bytes, size: bytes, text: bytes) -> bytes:
        data = bytes.fromhex(text.decode()) if form == b"M" else codec.unescape(text)
        if len(data) != int(size, 16):
            return ERROR
        return OK if not data or self._target.write_memory(int(address, 16), data) else ERROR

    def _point(self, change: bytes, kind: bytes, address: bytes, size: bytes) -> bytes:
        point = (int(kind), int(address, 16), int(size, 16))
        if change == b"Z":
            return OK if self._target.insert(point) else ERROR
        self._target.remove(point)
        return OK

    def _continue_each(self, actions: bytes) -> None:
        orders: dict[Thread, tuple[bool, int]] = {}
        all_others = False
        for action in actions.split(b";"):
            verb, _, who = action.partition(b":")
            number = codec.from_gdb_signal(int(verb[1:], 16)) if verb[:1] in (b"C", b"S") else 0
            if number is None or not re.fullmatch(rb"[cs]|[CS]\w\w", verb):
                raise ValueError(action)
            thread = self._find(who) if who else None
            all_others |= thread is None
            for each in [thread] if thread else self._target.threads:
                orders.setdefault(each, (verb[:1] in b"sS", number))
        self._target.resume(orders, all_others)

    def _continue(self, verb: bytes, address: bytes | None) -> None:
        thread = self._selected.get(b"c") or self._target.halt.thread
        if address:
            self._target.leave_kernel(thread)
            registers = thread.registers()
            registers.pc = int(address, 16)
            registers.store()
        self._continue_each(verb + b":%x;c" % thread.tid)

    def _pass_signals(self, listed: bytes) -> bytes:
        numbers = (codec.from_gdb_signal(int(word, 16)) for word in listed.split(b";") if word)
        self._target.passed_signals = {number for number in numbers if number}
        return OK

    def _detach(self) -> bytes:
        self.is_detached = True
        return OK

    def _kill(self) -> bytes:
        os.kill(self._target.process.pid, signal.SIGKILL)
        return self._detach()

    def _kill_silently(self) -> None:
        self._kill()

    def _transfer(self, name: bytes, annex: bytes, offset: bytes, size: bytes) -> bytes:
        if name.decode() not in _OBJECTS:
            return UNSUPPORTED
        if name == b"features":
            data = self._description(annex.decode())
        elif not annex or (name == b"exec-file" and annex == b"%x" % self._target.process.pid):
            data = self._object(name.decode())
        else:
            data = None
        if data is None:
            return _BAD_ANNEX
        start = int(offset, 16)
        end = start + min(int(size, 16), codec.MAX_PACKET // 2 - 8)
        return (b"m" if end < len(data) else b"l") + codec.escape(data[start:end])

    def _description(self, name: str) -> bytes | None:
        documents = native().remote_registers(self._target.space.abi).description(self._thread.tid)
        self._has_read_description |= name == FIRST_FEATURE
        return documents[name].encode() if name in documents else None

    def _object(self, name: str) -> bytes:
        tid, target = self._thread.tid, self._target
        if name == "auxv":
            return procfs.read(tid, "auxv")
        if name == "exec-file":
            path = link_target(tid, "exe") or b""
            return b"/proc/%d/exe" % tid if isinstance(path, UnlinkedPath) else path
        if name == "siginfo":
            return siginfo_for(target.space.abi.word_size, ptrace.signal_info(tid))
        if name == "threads":
            names = ((t, quoteattr(_name_of(t))) for t in target.threads)
            listed = "".join(f'<thread id="{self._id(t)}" name={name}/>' for t, name in names)
            return f"<threads>{listed}</threads>".encode()
        return self._libraries().encode()

    def _libraries(self) -> str:
        space = self._target.space
        links = self._registry.programs.of(space).links()
        xml = '<library-list-svr4 version="1.0"' + (
            f' main-lm="{links[0].address:#x}">' if links else ">"
        )
        for link in links[1:]:
            if path := c_string(space.read(link.name_address, 4096), 0):
                xml += f'<library name={_attribute(path)} lm="{link.address:#x}" '
                xml += f'l_addr="{link.bias:#x}" l_ld="{link.dynamic:#x}" lmid="0x0"/>'
        return xml + "</library-list-svr4>"

    def _thread_local(self, who: bytes, offset: bytes, link_address: bytes) -> bytes:
        space, thread = self._target.space, self._find(who) or self._thread
        program = self._registry.programs.of(space)
        biases = [link.bias for link in program.links() if link.address == int(link_address, 16)]
        module = next((m for m in program.modules if m.bias in biases), program.modules[0])
        pointer = thread.registers().thread_pointer()
        block = block_address(program, module, pointer, space.read)
        return ERROR if block is None else b"%x" % (block + int(offset, 16))

    def _monitor(self, text: bytes) -> bytes:
        registry, words = self._registry, bytes.fromhex(text.decode()).decode().split()
        if len(words) == 2 and words[0] in ("enable", "disable"):
            state = registry.numbered.get(int(words[1])) if words[1].isdecimal() else None
            if state is None:
                self.print(f"there is no trigger {words[1][:20]}; see `monitor list`")
                return ERROR
            if words[0] == "enable":
                registry.enable(state, self._thread)
            else:
                registry.disable(state)
        elif words != ["list"]:
            self.print(_MONITOR_HELP)
            return OK if words in ([], ["help"]) else ERROR
        for row in (state.total() for state in registry.numbered.values()):
            self.print(f"{row.id} {row.kind} {row.expr}: {row.state}, {row.hits} hits")
        return OK

    def print(self, text: str) -> None:
        self._send(b"O" + f"{inert(text)}\n".encode().hex().encode())


def _name_of(thread: Thread) -> str:
    return inert(procfs.read(thread.tid, "comm").strip().decode(errors="replace"))


def _attribute(text: bytes) -> str:
    return quoteattr(inert(text.decode(errors="replace")))


_HEX = "([0-9a-fA-F]{1,16})"
_TABLE: dict[str, Callable[..., bytes | None]] = {
    r"\?": Commands.stop_reply,
    "g": lambda self: b"".join(self._registers()).hex().encode(),
    f"m{_HEX},{_HEX}": Commands._read_memory,
    f"([Zz])([0-4]),{_HEX},{_HEX}(?:;.*)?": Commands._point,
    "vCont;(.+)": Commands._continue_each,
    r"vCont\?": lambda self: b"vCont;c;C;s;S",
    rf"([cs]|[CS]\w\w)(?:;?{_HEX})?": Commands._continue,
    "H([gc])(.+)": Commands._select,
    "T(.+)": Commands._is_alive,
    "G(.+)": Commands._write_registers,
    f"p{_HEX}": Commands._read_register,
    f"P{_HEX}=(.+)": Commands._write_register,
    f"([MX]){_HEX},{_HEX}:(.*)": Commands._write_memory,
    f"qXfer:([a-z0-9-]+):read:([^:]*):{_HEX},{_HEX}": Commands._transfer,
    "vFile:(.+)": lambda self, text: self.files.request(text, self._thread.tid),
    "qSupported(.*)": Commands._supported,
    "QStartNoAckMode|qSymbol:.*": lambda self: OK,
    "QPassSignals:(.*)": Commands._pass_signals,
    "qAttached.*": lambda self: b"1",
    "qC": lambda self: b"QC" + self._id(self._thread).encode(),
    "qfThreadInfo": Commands._list_threads,
    "qThreadExtraInfo,(.+)": Commands._name_thread,
    "qsThreadInfo": lambda self: b"l",
    f"qGetTLSAddr:(.+),{_HEX},{_HEX}": Commands._thread_local,
    "qRcmd,(.*)": Commands._monitor,
    "D(?:;.*)?": Commands._detach,
    "vKill;.*": Commands._kill,
    "k": Commands._kill_silently,
}
_COMMANDS = [
    (re.compile(pattern.encode(), re.DOTALL), method) for pattern, method in _TABLE.items()
]
