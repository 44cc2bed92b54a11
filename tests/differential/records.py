"""Sort a log's records into windows, and take out of them what differs between any two runs."""

import json
import re
from collections import defaultdict
from itertools import pairwise

from tests.differential.program import BEGIN, END, MARKER_BASE

_ID_FIELDS = ("pid", "tid", "child", "si_pid", "tgid")
_CALLS_THAT_RETURN_IDS = ("getpid", "gettid", "clone", "wait4")
# An address this near to the program's anchor is in its executable.
_NEAR = 1 << 26
# A duration is cut to microseconds.
ROUNDING = 2e-6


def by_thread(records):
    threads = defaultdict(list)
    for record in records:
        if record["type"] not in ("start", "note"):
            threads[record["tid"]].append(record)
    return threads


def written_at(record):
    """A function has the time of its entry, but is written when it ends."""
    return record["time"] + (record["duration"] if record["type"] == "function" else 0)


def _functions_first(records):
    """No order is promised between a `--func` and a `:return` at one and the same return."""
    ordered = list(records)
    for index, (hit, call) in enumerate(pairwise(records)):
        is_pair = call["type"] == "function" and hit.get("location", "").endswith(":return")
        if is_pair and written_at(call) <= hit["time"] + ROUNDING:
            ordered[index : index + 2] = call, hit
    return ordered


def by_window(records):
    """The records between each window's markers, by lane; and those in no window."""
    windows, outside = {}, []
    for own in by_thread(records).values():
        current = outside
        for record in _functions_first(own):
            name = record.get("name")
            if name == BEGIN:
                current = windows[record["args"]["fd"] - MARKER_BASE] = []
            elif name == END:
                assert current is not outside, f"a window ends that has not begun: {record}"
                current = outside
            else:
                current.append(record)
        assert current is outside, f"a window does not end: {own[-1]}"
    return windows, outside


class Normaliser:
    """Ids become the first window of their thread, and addresses become offsets. Times go."""

    def __init__(self, windows):
        self._ids = {window.tid: f"thread of {lane}" for lane, window in reversed(windows.items())}
        self._anchor = next(iter(windows.values())).anchor

    def __call__(self, record):
        text = re.sub(r"0x[0-9a-f]{6,}", self._address, json.dumps(record))
        text = re.sub(r"(?<=:\[)\d+(?=\])", "inode", text)
        text = re.sub(r"\d+(?=<\w+>)", "an id", text)
        record = json.loads(re.sub(r"(?<=si_pid=)\d+", lambda id: self._ids[int(id[0])], text))
        for field in ("time", "duration", "overhead"):
            if field in record:
                record[field] = "a time"
        record.pop("unattended", None)
        if record.get("name") in _CALLS_THAT_RETURN_IDS:
            record["ret"] = self._ids[record["ret"]]
        if record.get("name") == "getppid":
            record["ret"] = "the parent"
            record.pop("text", None)
        for fields in (record, record.get("args", {}), record.get("info", {})):
            fields.update({name: self._ids[fields[name]] for name in _ID_FIELDS if name in fields})
        return record

    def _address(self, match):
        """Of an address in a library, the offset in its page is the same in every run."""
        address = int(match[0], 16)
        offset = address - self._anchor
        return f"anchor{offset:+#x}" if abs(offset) < _NEAR else f"page{address % 4096:+#x}"
