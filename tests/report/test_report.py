import codecs
import gzip
import json
import re
import sys

import pytest

from tests.cli.test_command import Terminal
from tests.support import FIXTURES, assert_refused, build, line_of, pytrace, run, trace, trace_text

REPORT = [sys.executable, "-m", "tracer.report"]
SAVED = FIXTURES / "logs/schema1.jsonl"
COMMON = {"time": 2e9, "pid": 1, "tid": 1}


def report(*arguments, **options):
    return run([*REPORT, *arguments], **options)


def data(*arguments, **options):
    result = report("--json", *arguments, **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["runs"]


def saved(tmp_path, content):
    (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "log"


@pytest.fixture(scope="module")
def demo():
    return trace("--watch", "gCount", build("app"))


def test_what_the_demo_did(demo):
    (found,) = data("-", input=demo.log)
    main, child = found["processes"]
    assert (main["exit"], len(main["threads"]), child["parent"]) == (0, 2, main["pid"])
    assert {row["name"]: row["count"] for row in found["calls"]}["write"] == 4
    moved = {use["name"]: (use["bytes_read"], use["bytes_written"]) for use in found["files"]}
    assert (moved["pipe"], moved["standard output"]) == ((4, 4), (0, len(demo.stdout)))
    (watch,) = found["watches"]
    assert (watch["changes"], watch["min"], watch["max"]) == (5, 0, 41)
    assert (
        sum(w["count"] for w in watch["writers"] if w["line"] == line_of("app", "store: bump")) == 3
    )
    assert watch["calls_before_last_change"][-1]["name"] == "read"
    longest = max(call.get("duration", 0) for call in demo.of("syscall"))
    assert found["slowest"][0]["duration"] == longest
    shown = report("-", input=demo.log).stdout
    for words in (
        "Processes",
        "Slowest calls",
        "Files and sockets",
        "range 0 to 41",
        "▁",
        "█",
        "app.c:",
    ):
        assert words in shown


def test_sockets_have_their_addresses_and_bytes():
    script = (
        "import socket as s; a = s.create_server(('127.0.0.1', 0)); print(a.getsockname()[1]);"
        "s.create_connection(a.getsockname()).send(b'12345'); a.accept()[0].recv(9)"
    )
    result = trace("-e", "%network", sys.executable, "-c", script)
    uses = {use["name"]: use for use in data("-", input=result.log)[0]["files"]}
    assert uses[f"127.0.0.1:{result.stdout.strip()}"]["bytes_written"] == 5
    assert [use["bytes_read"] for name, use in uses.items() if name.startswith("accepted")] == [5]


def test_each_member_of_a_struct_has_its_own_range():
    log = trace("-e", "none", "--watch", "cfg", "--watch", "table", build("watch/types")).log
    watches = {watch["path"]: watch for watch in data("-", input=log)[0]["watches"]}
    assert (watches["cfg.retries"]["min"], watches["cfg.retries"]["max"]) == (3, 4)
    assert watches["table[*]"]["changes"] == 2


def test_files_are_told_apart_by_folder_and_follow_their_descriptors(tmp_path):
    script = "mkdir a b; cd a; echo 1 >out; cd ../b; exec 3>out; echo 22 >&3"
    uses = data("-", input=trace("sh", "-c", script, cwd=tmp_path).log)[0]["files"]
    written = {use["name"]: use["bytes_written"] for use in uses if use["bytes_written"]}
    assert written == {f"{tmp_path}/a/out": 2, f"{tmp_path}/b/out": 3}


@pytest.mark.parametrize("order", [sorted, reversed])
def test_the_order_of_keys_does_not_matter(order):
    lines = SAVED.read_text().splitlines()
    records = (json.loads(line, object_pairs_hook=lambda p: dict(order(p))) for line in lines)
    text = report("--text", "-", input="".join(json.dumps(r) + "\n" for r in records)).stdout
    assert 'access("/etc/ld.so.preload", R_OK)' in text
    assert 'execve("./app", ["./app"], 0x' in text


def test_sorted_keys_with_an_argument_from_a_later_version():
    call = {"type": "syscall", "time": 1, "pid": 1, "tid": 1, "name": "access", "ret": 0}
    call["args"] = {"added": 7, "mode": ["R_OK"], "pathname": "/a"}
    assert 'access("/a", R_OK, 7)' in report("--text", "-", input=json.dumps(call) + "\n").stdout


def test_a_file_for_each_thread(tmp_path):
    pytrace("--json", "-ff", "-o", tmp_path / "log", "-e", "write", build("app"))
    (whole,) = data("-", input="".join(path.read_text() for path in sorted(tmp_path.glob("log.*"))))
    assert whole["calls"][0]["count"] == 4


def test_filters(demo):
    child, last = demo.of("spawn")[-1]["child"], demo.of("watch")[-1]["time"]
    (found,) = data("--pid", child, "-", input=demo.log)
    assert ([p["pid"] for p in found["processes"]], found["watches"][0]["changes"]) == ([child], 1)
    (found,) = data("--name", "wr*,read", "-", input=demo.log)
    assert {row["name"] for row in found["calls"]} == {"read", "write"}
    assert data("--since", last, "-", input=demo.log)[0]["watches"][0]["changes"] == 1
    assert data("--until", 0, "-", input=demo.log)[0]["calls"] == []


def test_text_is_what_the_trace_would_have_shown():
    flags = [
        "-q",
        "-e",
        "write,openat,faccessat,access",
        "--watch",
        "gCount",
        build("watch/kernel"),
    ]
    again = report("--text", "-", input=trace(*flags).log).stdout
    lines = [
        re.findall(r"(?m)^\d+ +(.*)$", re.sub(" +=", " =", text))
        for text in (again, trace_text(*flags).log)
    ]
    assert lines[0] == lines[1]
    assert len(lines[0]) > 6


def test_a_schema_1_log_opens_whole():
    records = [json.loads(line) for line in SAVED.read_text().splitlines()]
    result = report("--json", SAVED)
    (found,) = json.loads(result.stdout)["runs"]
    assert (found["records"], result.stderr) == (len(records), "")
    assert found["watches"][0]["last"] == 41


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda text: codecs.BOM_UTF8 + text.encode(), id="bom"),
        pytest.param(lambda text: text.replace("\n", "\r\n\r\n").encode(), id="crlf and blank"),
        pytest.param(lambda text: text.encode("utf-16"), id="utf-16"),
        pytest.param(lambda text: text.encode("utf-16-be"), id="utf-16 unmarked"),
        pytest.param(lambda text: gzip.compress(text.encode("utf-16")), id="gzip"),
        pytest.param(
            lambda text: text.replace('"pid":', '"new":{"a":[1]},"pid":', 1).encode(), id="field"
        ),
        pytest.param(
            lambda text: f"{text}{json.dumps({'type': 'later', **COMMON})}".encode(), id="type"
        ),
    ],
)
def test_the_same_report_from_other_forms(change, tmp_path):
    result = report(saved(tmp_path, change(SAVED.read_text())))
    assert result.stdout == report(SAVED).stdout
    assert "5 changes" in result.stdout
    assert "warning" not in result.stderr


def test_mixed_in_output_and_a_cut_line_give_warnings(tmp_path):
    lines = SAVED.read_text().splitlines(keepends=True)
    lines[2:4] = ["hello\n", lines[2], "prompt> " + lines[3], '{"type": "mine"}\n']
    result = report(saved(tmp_path, "".join(lines) + lines[1][:30]))
    assert result.stdout == report(SAVED).stdout
    assert "5 changes" in result.stdout
    assert "lines 3, 5, 6" in result.stderr
    assert f"line {len(lines) + 1} is incomplete" in result.stderr
    cut = report(saved(tmp_path, gzip.compress(SAVED.read_bytes())[:-20]))
    assert (cut.returncode, "cut short" in cut.stderr) == (0, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('12 write(1, "a", 1) = 1\n+++ exited with 0 +++\n', ["strace"]),
        ("", ["empty"]),
        ("\x7fELF\0\0", ["not a pytrace log"]),
        (json.dumps({"type": "start", "schema": 2, **COMMON}), ["schema 2", "upgrade"]),
        ('{"type":"note","x":' + "[" * 100_000, ["line 1", "200 levels"]),
        ("x" * (3 << 20), ["line 1", "2 MiB"]),
    ],
    ids=["strace", "empty", "binary", "newer", "deep", "long"],
)
def test_refusals(content, words, tmp_path):
    assert_refused(report("--max-line", 2, saved(tmp_path, content)), 125, *words)


def test_bad_use(tmp_path):
    assert_refused(report(tmp_path / "absent"), 125, "No such file")
    assert_refused(report("--pid", "x", SAVED), 2, "--pid")
    log = saved(tmp_path, SAVED.read_text())
    assert_refused(report("--perfetto", log, log), 2, "overwrite")


@pytest.mark.parametrize("form", [[], ["--text"]])
def test_text_from_the_log_stays_text(form, tmp_path):
    evil = "[bold red]x[/] :smile: \x1b]0;t\x07\x9b"
    records = [
        {"type": "start", "schema": 1, "argv": [evil], "host": evil},
        {
            "type": "syscall",
            "name": evil,
            "args": {evil: evil},
            "ret": -1,
            "errno": evil,
            "duration": 1,
        },
        {
            "type": "watch",
            "id": 1,
            "expr": evil,
            "new": evil,
            "function": evil,
            "by": "instruction",
        },
        {"type": "note", "level": "warning", "message": evil},
    ]
    result = report(*form, saved(tmp_path, "".join(json.dumps(r | COMMON) + "\n" for r in records)))
    assert result.stdout.count("[bold red]x[/] :smile:") >= 4
    assert not re.search("[\x1b\x07\x9b]", result.stdout)


def test_concatenated_runs_stay_apart(tmp_path):
    (alone,) = data(SAVED)
    assert data(saved(tmp_path, SAVED.read_bytes() * 2)) == [alone, alone]


def test_a_long_log_shows_progress_on_a_terminal(tmp_path):
    first, rest = SAVED.read_text().split("\n", 1)
    with Terminal(
        [*REPORT, saved(tmp_path, first + "\n" + rest * (1 + (9 << 20) // len(rest)))]
    ) as terminal:
        terminal.expect("(?s)Reading.*Calls just before")


def test_the_timeline_is_trace_event_json(demo, tmp_path):
    assert report("--perfetto", tmp_path / "out", "-", input=demo.log * 2).returncode == 0
    entries = json.loads((tmp_path / "out").read_text())["traceEvents"]
    # The fields that the format's document requires of each phase.
    required = {"X": {"dur"}, "C": {"args"}, "i": {"s"}, "M": {"args"}}
    assert all(
        {"name", "pid", "tid", "ts", *required[entry["ph"]]} <= entry.keys() for entry in entries
    )
    assert [e["args"]["value"] for e in entries if e["ph"] == "C"] == [1, 2, 40, 40, 41] * 2
    assert sum(e["ph"] == "i" and e["name"] == "SIGCHLD" for e in entries) == 2
    ends = {}
    for entry in (entry for entry in entries if entry["ph"] == "X"):
        assert entry["ts"] >= ends.get(entry["tid"], 0)
        ends[entry["tid"]] = entry["ts"] + entry["dur"]
    assert len(ends) == 2 * len(demo.of("exit")) == 8
