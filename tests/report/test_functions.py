"""The table of functions and the call tree."""

import json
import sys

import pytest
from pytest import approx

import tracer
from tests.report.logs import function, log_of, nested
from tests.report.test_report import data, report
from tests.support import build, run, trace
from tracer.events import FunctionEvent
from tracer.report.functions import Functions

# Runs the command and gives its peak memory in KiB, which ru_maxrss would inherit from pytest.
MEASURED = """
import atexit, sys
from tracer.report.main import main
peak = lambda: open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
atexit.register(lambda: print(peak(), file=sys.stderr))
main()
"""


def shape(nodes):
    return {node["name"]: (node["calls"], shape(node["callees"])) for node in nodes}


def analysed(log, *flags):
    (found,) = data(*flags, "-", input=log)
    return {row["name"]: row for row in found["functions"]}, shape(found["call_tree"])


def times(result, name, field="duration"):
    return [record[field] for record in result.of("function") if record["name"] == name]


def test_totals_and_the_tree():
    result = nested()
    rows, tree = analysed(result.log)
    inside = {"middle": (1, {"leaf": (2, {})}), "jumper": (1, {}), "factorial": (4, {})}
    assert tree == {"main": (1, {"outer": (1, inside), "awkward": (1, {}), "varied": (1, {})})}
    assert [name for name, row in rows.items() if row["not_returned"]] == ["jumper"]
    factorial, outermost = rows["factorial"], times(result, "factorial")[-1]
    assert factorial["calls"] == 4
    assert [factorial[key] for key in ("seconds", "own_seconds", "longest")] == approx(
        [outermost] * 3
    )
    assert factorial["overhead"] == approx(times(result, "factorial", "overhead")[-1])
    own = times(result, "middle")[0] - sum(times(result, "leaf"))
    assert rows["middle"]["own_seconds"] == approx(own)
    assert sum(row["own_seconds"] for row in rows.values()) == approx(rows["main"]["seconds"])
    shown = report("-", input=result.log).stdout
    assert all(words in shown for words in ("Functions", "overhead", "│ └ leaf"))
    assert "and 4 more" in report("--top", 1, "-", input=result.log).stdout.split("Call tree")[1]


def test_filters_keep_own_times_and_running_callers():
    result = nested()
    rows, tree = analysed(result.log, "--name", "main,lea?")
    assert tree == {"main": (1, {"leaf": (2, {})})}
    callees = sum(times(result, name)[0] for name in ("outer", "awkward", "varied"))
    assert rows["main"]["own_seconds"] == approx(times(result, "main")[0] - callees)
    _, tree = analysed(result.log, "--since", times(result, "varied", "time")[0])
    assert tree == {"main": (1, {"varied": (1, {})})}


def test_a_child_s_inherited_calls_count_from_the_fork():
    result = nested("fork")
    rows, tree = analysed(result.log)
    assert tree == {"main": (2, {"split": (2, {"leaf": (1, {})})})}
    before = result.of("spawn")[0]["time"] - times(result, "split", "time")[0]
    assert rows["split"]["seconds"] == approx(sum(times(result, "split")) - before)


def test_a_caller_that_is_not_logged_and_one_that_is_logged_twice():
    flags = ["--func=outer", "--func=outer if ret", "--func=middle if !label", "--func=leaf"]
    result = trace("-e", "none", *flags, build("functions/nested"))
    assert len(times(result, "outer")) == 2
    assert analysed(result.log)[1] == {"outer": (1, {"leaf": (2, {})})}


def test_a_summary_gives_the_table():
    rows, _ = analysed(trace("-c", "--func=leaf", build("functions/nested")).log)
    assert (rows["leaf"]["calls"], rows["leaf"]["own_seconds"]) == (2, None)


def test_read_log(tmp_path):
    (tmp_path / "log").write_text(nested().log)
    calls = [e for e in tracer.read_log(tmp_path / "log") if isinstance(e, tracer.FunctionEvent)]
    assert [call.ret for call in calls if call.name == "factorial"] == [1, 2, 6, 24]


def folded(calls):
    functions = Functions()
    for name, time, duration, depth in calls:
        fields = {"name": name, "time": time, "duration": duration, "depth": depth}
        functions.add(FunctionEvent(pid=1, tid=1, id=1, args={}, **fields), True)
    rows, tree = functions.finish()
    return {row.name: row for row in rows}, tree, functions.is_cut


def test_many_callees_are_summed_exactly():
    calls = [("ab"[n % 2], 2 * n + 1, 1, 1) for n in range(45_000)]
    rows, (main,), is_cut = folded([*calls, ("main", 0, 100_000, 0)])
    assert (rows["main"].own_seconds, is_cut) == (55_000, False)
    assert [(node.name, node.calls) for node in main.callees] == [("a", 22_500), ("b", 22_500)]


def test_deep_mutual_recursion_counts_once():
    calls = [("ab"[n % 2], n, 2 * (5000 - n), n) for n in reversed(range(5000))]
    rows, _, is_cut = folded(calls)
    assert (rows["a"].seconds, rows["b"].seconds, is_cut) == (10_000, 9998, True)
    assert rows["a"].own_seconds == rows["b"].own_seconds == 5000


@pytest.mark.thorough
@pytest.mark.parametrize(
    "vary",
    [
        lambda n: {"depth": n},
        lambda n: {"tid": n},
        lambda n: {"name": f"f{n * n % 1999}", "depth": 9 - n % 9, "time": n - n % 9 * 1.01},
    ],
    ids=["depths", "threads", "paths"],
)
def test_memory_is_bounded(tmp_path, vary):
    calls = (function("f", n, 0.5 + n % 9, depth=1) | vary(n) for n in range(300_000))
    (tmp_path / "log").write_text(log_of(calls))
    result = run([sys.executable, "-c", MEASURED, tmp_path / "log"])
    assert "300000 records" in result.stdout
    assert int(result.stderr) < 130_000


@pytest.mark.parametrize(
    "form", ["--since 0 --name *", "--json", "--text", "--html -", "--perfetto /dev/stdout"]
)
def test_damaged_records(form):
    good = function("sound", 100, 1, depth=1, args={"a": "x"}, ret="y")
    wrong = [None, True, "x", "\x1b", -1, 0.5, 10**30, -(10**30), 10**400, 1e308, -1e308, [1], {}]
    wrong += [float("nan"), float("inf"), {"a": None, "a_b64": 1, "ret": [1]}, {"a": "\x1b"}]
    records = [good | {name: value} for name in FunctionEvent.__struct_fields__ for value in wrong]
    records += [{key: good[key] for key in good if key != name} for name in good]
    result = report(*form.split(), "-", input=log_of([good, *records]))
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    assert "sound" in result.stdout
    assert "\x1b" not in result.stdout
    if "json" in form or "perfetto" in form:
        json.loads(result.stdout)
