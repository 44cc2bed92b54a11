"""The text of a generated program, and how to read the account that it keeps."""

import struct
from contextlib import contextmanager
from typing import NamedTuple

from tests.differential.datatypes import U64, Struct
from tests.support import FIXTURES

# The account has a lane for each window: a count, and then entries. Lane 0 has the counts of hits.
LANES, LANE_WORDS, ENTRY_WORDS = 48, 16384, 8
LANE_BYTES = 8 * LANE_WORDS
STATUS_LANE = 1
# A window begins and ends with these calls, on a descriptor that is not open: this plus its lane.
BEGIN, END, MARKER_BASE = "fsync", "fdatasync", 1000
LANE = ("lane", U64)
# The word of a lane's scratch memory that counts its open calls of followed functions.
DEPTH_WORD = 24


class Matched(dict):
    """The record of a call that an `--on-syscall` logs, whatever `-e` says."""


class Window(NamedTuple):
    """What the program says of one window. `anchor` is the address of one of its globals."""

    pid: int
    tid: int
    anchor: int
    switches: int
    # Some fields of each record that the window must have. A hit whose condition is false is None.
    expected: list


class Program:
    """`context` has the names of the globals that any trigger's expressions may read."""

    def __init__(self, language, all_stores, is_32_bit):
        self.language, self.all_stores, self.is_32_bit = language, all_stores, is_32_bit
        self.triggers, self.call_triggers, self.context = [], [], []
        # Steps that each thread takes before a window, so that no library makes calls in it.
        self.before_windows = []
        runtime = (FIXTURES / "differential" / language.runtime).read_text()
        runtime = runtime.replace("@LANES@", str(LANES)).replace("@LANE_WORDS@", str(LANE_WORDS))
        self._lines = runtime.splitlines()
        # For each kind of entry, a function from its words to the records that it stands for.
        self._readers = []
        self.lanes = []
        self._locals = 0

    @property
    def text(self):
        return "\n".join(self._lines) + "\n"

    @property
    def last_line(self):
        return len(self._lines)

    def add(self, line):
        """Returns the line's number."""
        self._lines.append(line)
        return self.last_line

    def do(self, function, *arguments):
        self.add(f"{function}({', '.join(map(str, arguments))});")

    def variable(self, name, kind):
        self._define(kind)
        self.add(self.language.variable(name, kind))

    def _define(self, kind):
        if isinstance(kind, Struct):
            for _, member in kind.members:
                self._define(member)
            self.add(self.language.struct(kind))

    @contextmanager
    def _block(self, opening):
        self.add(opening)
        yield
        self.add("}")

    def function(self, name, *parameters, result=None):
        return self._block(self.language.function(name, parameters, result))

    def when(self, condition):
        return self._block(self.language.when(condition))

    def local(self, value, kind=U64, name=None):
        self._locals += 1
        name = name or f"local{self._locals}"
        self.add(self.language.local(name, kind, value))
        return name

    def call(self, name, *arguments):
        """A system call that the account leaves out. Returns the name of its result."""
        listed = ", ".join(map(str, (*arguments, 0, 0, 0, 0, 0)[:5]))
        return self.local(f"sys({self.language.call_number(name)}, {listed})")

    def note(self, reader, *words):
        """Have the program note these words, from which `reader` makes a list of records."""
        self._readers.append((reader, len(words)))
        self.do("note", "lane", len(self._readers) - 1, *(*words, *[0] * 7)[:7])

    def new_lane(self):
        self.lanes.append(STATUS_LANE + 1 + len(self.lanes))
        assert self.lanes[-1] < LANES
        return self.lanes[-1]

    @contextmanager
    def window(self, lane):
        """The body of a function `windowLANE`."""
        with self.function(f"window{lane}"):
            self.local(lane, name="lane")
            self.do("enter", "lane")
            for step in self.before_windows:
                step(self)
            pid, tid = self.call("getpid", 0), self.call("gettid", 0)
            before = self.local("switches()")
            self.call(BEGIN, MARKER_BASE + lane)
            yield
            self.call(END, MARKER_BASE + lane)
            self.note(None, pid, tid, self.language.address("gPool"), f"switches() - {before}")
            self.do("leave", "lane")

    def read_account(self, account):
        return {lane: self._read_window(account, lane) for lane in self.lanes}

    def _read_window(self, account, lane):
        (count,) = struct.unpack_from("<Q", account, lane * LANE_BYTES)
        expected = []
        for index in range(1, count + 1):
            offset = lane * LANE_BYTES + 8 * ENTRY_WORDS * index
            kind, *words = struct.unpack_from("<8Q", account, offset)
            reader, used = self._readers[kind]
            if reader is None:
                return Window(*words[:used], expected)
            expected += reader(*words[:used])
        raise AssertionError(f"the program did not finish window {lane}")
