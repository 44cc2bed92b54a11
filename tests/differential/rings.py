"""What `--ring` leaves of a log: its last records, and those that a `history` has written."""

from random import Random

from tests.differential import records as logs
from tests.differential.program import BEGIN, END, MARKER_BASE


def _sizes(scenario, mode):
    """Of the ring, and of the history."""
    random = Random(f"ring {scenario.language.name} {scenario.seed} {mode}")
    size = random.randint(10, random.choice((40, 400, 1200)))
    return size, random.randint(1, 10)


def flags(scenario, mode):
    if mode.log == "whole":
        return []
    size, history = _sizes(scenario, mode)
    trigger = f"{END} if fd == {MARKER_BASE + scenario.first_mixed_lane} do history {history}"
    return ["--ring", str(size), *["--on-syscall", trigger] * (mode.log == "history")]


def by_window(scenario, mode, records):
    """As `records.by_window`, and also the lanes whose first records may be missing."""
    size, history = _sizes(scenario, mode)
    start, *records = records
    assert start["type"] == "start", start
    # A note that is more than information is written at once, and takes no room.
    records = [each for each in records if each.get("level", "info") == "info"]
    windows, outside, cut, phases = {}, [], set(), scenario.phases
    if mode.log == "history":
        told, (hit, *records) = records[:history], records[history:]
        assert _lane_ended_by(hit) == scenario.first_mixed_lane, f"not the history's hit: {hit}"
        calls = [each for each in told if each["type"] == "syscall"]
        assert all(each.get("history") for each in calls), calls
        told = [{name: each[name] for name in each if name != "history"} for each in told]
        windows, outside, cut = _by_window([*told, hit])
        phases = phases[phases.index([scenario.first_mixed_lane]) + 1 :]
    last, later_outside, later_cut = _by_window(records)
    assert len(records) <= size, f"a ring of {size} has written {len(records)} records"
    assert records[-1]["type"] == "exit", records[-1]
    _check_is_tail(phases, last.keys(), later_cut, is_full=len(records) == size)
    return windows | last, outside + later_outside, cut | later_cut


def _lane_ended_by(record):
    return record["args"]["fd"] - MARKER_BASE if record.get("name") == END else None


def _by_window(records):
    """A thread whose first marker is an end gets the beginning that the ring has dropped."""
    beginnings = []
    for own in logs.by_thread(records).values():
        marker = next((each for each in own if each.get("name") in (BEGIN, END)), {})
        if marker.get("name") == END:
            beginnings.append(marker | {"name": BEGIN})
    cut = {each["args"]["fd"] - MARKER_BASE for each in beginnings}
    windows, outside = logs.by_window(beginnings + records)
    for lane in cut:
        # The ring may have dropped a `:return` that was logged before it, and is expected after it.
        if windows[lane] and windows[lane][0]["type"] == "function":
            del windows[lane][0]
    return windows, outside, cut


def _check_is_tail(phases, lanes, cut, is_full):
    """Once the log has any of a phase, it has all of the later ones."""
    has_begun = not is_full
    for phase in phases:
        if has_begun:
            assert lanes >= set(phase) and not cut & set(phase), f"the ring lacks some of {phase}"
        has_begun = has_begun or phase[0] in lanes
