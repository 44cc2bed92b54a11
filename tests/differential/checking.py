"""Run a scenario in several modes, and find the first difference."""

from collections import Counter
from itertools import pairwise, zip_longest

from tests.differential import evidence, modes, rings, running
from tests.differential.program import Matched
from tests.differential.records import ROUNDING, Normaliser, by_thread, by_window, written_at
from tests.differential.scenario import CHILD_EXIT_CODE, EXIT_CODE
from tests.support import IS_AARCH64

_KINDS = {"signal", "spawn", "break"}


def check(scenario, other_modes):
    """Returns how much was compared, and which fast paths were proven to have run."""
    program, tally, plain = running.built(scenario), Counter(programs=1), None
    for mode in (modes.PLAIN, *other_modes):
        try:
            outcome = running.traced(scenario, mode, program)
            windows, kept = _checked_windows(scenario, mode, outcome)
            plain = plain or windows
            for lane, records in windows.items():
                expected = [plain[lane][index] for index in kept[lane]]
                _compare(lane, expected, records, modes.PLAIN, _same)
            tally.update(evidence.proven_paths(scenario, mode, outcome))
        except Exception as error:
            name = f"{scenario.language.name} {scenario.seed} {mode}"
            error.add_note(
                f"language, seed and mode: {name}\n"
                f"source: {running.source_of(scenario)}\n"
                f"command: {running.command_line(scenario, mode, program)}\n"
                f"to check it again: python -m tests.differential.stress {name}"
            )
            raise
        kinds = [record["type"] for records in windows.values() for record in records]
        wanted = {"syscall"} if mode.calls != "matched" else set()
        wanted |= _KINDS | ({"function"} if scenario.traits.has_functions else set())
        assert set(kinds) >= wanted or mode.log != "whole", "there was too little to compare"
        tally.update(_features(scenario, mode, windows))
        tally.update(kinds, runs=1, records=len(kinds))
    return tally


def _features(scenario, mode, windows):
    """A name for each record of a kind that not every program has."""
    for record in (record for records in windows.values() for record in records):
        subject = scenario.program.triggers[record["id"] - 1].subject if "id" in record else ""
        features = {
            "nested function": record.get("depth"),
            "function that was left": record.get("returned") is False,
            "hit at a return": subject.endswith(":return"),
            "hit until free": subject.endswith("until free"),
            "hit after free": subject.endswith("after free"),
            "matched call": record["type"] == "syscall" and "values" in record,
            f"record of a ring's {mode.log}": mode.log != "whole",
        }
        yield from (name for name, has in features.items() if has)


def _checked_windows(scenario, mode, outcome):
    """Check all that one run can be checked for alone.

    Returns its normalised records by lane, and the index of each among those of the account.
    """
    warnings = [r for r in outcome.records if r["type"] == "note" and r["level"] == "warning"]
    assert not warnings, warnings[0]
    if mode.log == "whole":
        (windows, outside), cut = by_window(outcome.records), ()
        assert windows.keys() == outcome.windows.keys(), f"the log has only windows {list(windows)}"
        _check_lives(outcome)
    else:
        windows, outside, cut = rings.by_window(scenario, mode, outcome.records)
    kept = {}
    for lane, records in windows.items():
        window = outcome.windows[lane]
        account = [each for each in window.expected if each]
        logged = [n for n, each in enumerate(account) if _is_logged(scenario, mode, each)]
        kept[lane] = logged[max(0, len(logged) - len(records)) :] if lane in cut else logged
        expected = [{"pid": window.pid, "tid": window.tid} | account[n] for n in kept[lane]]
        _compare(lane, expected, records, "the program", _has_fields)
    _check_outside(scenario, mode, outside)
    for records in by_thread(outcome.records).values():
        _check_times(records)
    normalise = Normaliser(outcome.windows)
    return {
        lane: [normalise(_without_engine(scenario, mode, record)) for record in records]
        for lane, records in windows.items()
    }, kept


def _is_logged(scenario, mode, record):
    if record["type"] != "syscall" or mode.calls == "all" or isinstance(record, Matched):
        return True
    return mode.calls == "some" and record["name"] in scenario.selected_calls


def _check_outside(scenario, mode, records):
    """The only hit outside the windows is the child's return from the function that forked."""
    hits = [record for record in records if record["type"] in ("watch", "break", "function")]
    if scenario.forking and (hits or mode.log == "whole"):
        _compare("none", [scenario.forking.record(0)], hits, "the program", _has_fields)
    else:
        assert not hits, f"a hit that the program did not make: {hits[0]}"


def _compare(lane, expected, records, authority, agree):
    for index, (wanted, got) in enumerate(zip_longest(expected, records)):
        if not (wanted and got and agree(wanted, got)):
            before = records[index - 1] if index else "none"
            raise AssertionError(
                f"record {index} of window {lane} differs\n"
                f"{authority} has: {wanted}\nthe log has: {got}\nthe record before: {before}"
            )


def _same(wanted, got):
    return wanted == got


def _has_fields(wanted, got):
    """A field that is None must be absent."""
    if isinstance(wanted, dict) and isinstance(got, dict):
        return all(_has_fields(value, got.get(name)) for name, value in wanted.items())
    return wanted == got


def _without_engine(scenario, mode, record):
    """The two fields that tell how a hit was seen must be what docs/watches.md says."""
    if record["type"] != "watch":
        return record
    record = dict(record)
    # The account has checked it, and which arena a thread gets is up to the scheduler.
    if scenario.program.triggers[record["id"] - 1] is scenario.targets.heap_object:
        del record["address"]
    is_paged = mode.engine == "hardware" and scenario.program.triggers[record["id"] - 1].is_large
    engine = "page" if is_paged else mode.engine
    assert record.pop("engine") == engine, f"not seen by the {engine} engine: {record}"
    if engine == "hardware" and scenario.traits.has_threads and not IS_AARCH64:
        record.pop("racy", None)
    assert "racy" not in record, record
    return record


def _check_lives(outcome):
    """Each thread that has a window was spawned once, and ended once."""
    leader = next(iter(outcome.windows.values())).pid
    threads = by_thread(outcome.records)
    children = [record["child"] for record in outcome.records if record["type"] == "spawn"]
    assert len(children) == len(set(children)), children
    for window in outcome.windows.values():
        ends = [record for record in threads[window.tid] if record["type"] == "exit"]
        assert ends == threads[window.tid][-1:], ends
        if window.tid == window.pid:
            assert ends[0]["code"] == (EXIT_CODE if window.pid == leader else CHILD_EXIT_CODE), ends
        if window.tid != leader and window.tid not in children:
            # Go may have had the thread ready before the attach.
            (attach,) = [record for record in outcome.records if record["type"] == "attach"]
            assert window.tid in attach["threads"], f"{window.tid} came from nowhere"


def _check_times(records):
    """A call has the time of its entry, but is written after the spawn or exec that it caused."""
    ordered = list(records)
    for index, (record, following) in enumerate(pairwise(records)):
        causes = {"spawn": ("clone", "clone3"), "exec": ("execve",)}.get(record["type"], ())
        if following.get("name") in causes:
            ordered[index : index + 2] = following, record
    for earlier, later in pairwise(ordered):
        told = f"time goes backwards:\n{earlier}\n{later}"
        slack = ROUNDING * ("function" in (earlier["type"], later["type"]))
        assert written_at(earlier) <= written_at(later) + slack, told
        is_inside = later["time"] < written_at(earlier) - slack
        if is_inside and earlier["type"] == later["type"] == "function":
            assert later["time"] <= earlier["time"] and later["depth"] < earlier["depth"], told
