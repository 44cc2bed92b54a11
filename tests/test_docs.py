"""The commands in the recipes are run as they are written."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from tests.cgroups import memory_limit
from tests.support import FIXTURES, PYTRACE, ROOT, build, line_of, needs, run


def blocks(page, heading):
    section = (ROOT / "docs" / page).read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```(sh|python|sql)\n(.*?)```", section, re.DOTALL)


@pytest.fixture
def follow(tmp_path):
    tools = {"pytrace": PYTRACE, "pytrace-report": [sys.executable, "-m", "tracer.report"]}
    for name, command in tools.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "fixtures").symlink_to(FIXTURES)
    (tmp_path / "python3").symlink_to(Path(sys.executable).resolve())
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    duckdb = "import duckdb, sys; print(duckdb.sql(sys.argv[1]).fetchall())"
    runners = {
        "sh": ["sh", "-c"],
        "python": [sys.executable, "-c"],
        "sql": [sys.executable, "-c", duckdb],
    }

    def outputs(page, heading, **options):
        done = (
            run([*runners[kind], code], cwd=tmp_path, env=environment, **options)
            for kind, code in blocks(page, heading)
        )
        return [result.stdout + result.stderr for result in done]

    return outputs


@pytest.mark.parametrize(
    ("heading", "name", "words"),
    [
        ("A global that some thread makes negative", "negative", ["100 -> -400", "(pay_rent)"]),
        ("A use after free", "refund", ["142 -> 0", "freed in cancel (refund.c:21)"]),
        ("A buffer overflow", "overflow", ["state.table[0]: 0 -> 120", "i = 64"]),
        ("A corrupted object under a moving collector", "collector", ["tag: 7 -> 0 in clear_slot"]),
        (
            "The last calls before a crash",
            "crash",
            ['"/no/such/settings", O_RDONLY) = -1', "core file"],
        ),
    ],
)
def test_each_recipe_finds_its_bug(follow, heading, name, words):
    (output,) = follow("recipes.md", heading)
    line = line_of(f"recipes/{name}", "/* bug */")
    assert all(word in output for word in (*words, f"{name}.c:{line}")), output
    assert output.count("--- ") == 1


@pytest.mark.parametrize(
    ("heading", "culprit"),
    [
        ("A heap overflow", "from rename_session"),
        ("A stale pointer to memory that is in use again", "in reward_favourite"),
        ("A smashed local", "in copy_coupon"),
    ],
)
def test_one_command_finds_each_corruption(follow, heading, culprit):
    (output,) = follow("recipes.md", heading)
    line = line_of("recipes/shop", f"/* {heading[2:]} */")
    (hit,) = re.findall(r"--- watch .*", output)
    assert f"{culprit} (shop.c:{line})" in hit


def test_the_call_that_returned_an_error(follow):
    (output,) = follow("recipes.md", "The call that returned an error")
    (call,) = re.findall(r"--- .*", output)
    assert re.search(r'Ledger::credit\(this=\w+, account="account-50", cents=25\) = -2 <', call)
    assert f"ledger.cpp:{line_of('recipes/ledger.cpp', '/* bug */')}" in output
    assert "warning" not in output


def test_a_slow_fsync_in_a_running_server(follow, tmp_path):
    if run(["stat", "-f", "-c", "%T", tmp_path]).stdout.strip() in ("tmpfs", "ramfs"):
        pytest.skip("the temporary folder is on no disk")
    (output,) = follow("recipes.md", "A slow fsync in a running server")
    assert float(re.search(r"^fsync\(4\) += 0 <(.*)>", output, re.MULTILINE)[1]) > 0.01
    assert f"journal.c:{line_of('recipes/journal', '/* bug */')}" in output
    assert "(handle_request)" in output and "detached" in output


def test_the_python_line_that_opened_a_missing_file(follow):
    (output,) = follow("recipes.md", "The Python line that opened a missing file")
    frames = output.partition('"site.conf", O_RDONLY|O_CLOEXEC) = -1 ENOENT')[2]
    assert f" > handler (svc.py:{line_of('recipes/svc.py', '# bug')})" in frames
    assert "PyEval" not in frames


@needs("node")
def test_a_node_frame_by_name(follow, tmp_path):
    (output,) = follow("recipes.md", "The same in Node")
    for log in tmp_path.glob("isolate-*-v8.log"):
        Path(f"/tmp/perf-{log.name.split('-')[2]}.map").unlink()
    line = line_of("stacks/app.js", "// loadConfig")
    assert re.search(rf'"missing.conf".*\n( > .*\n)+ > \?\(loadConfig\) .*/app.js:{line}\n', output)


@needs("java", "javac")
def test_a_java_frame_by_name(follow):
    (output,) = follow("recipes.md", "The same in Java")
    frames = r" > \?\(App.loadConfig\) .*\n > \?\(App.main\) "
    assert re.search(rf'"missing.conf".*\n( > .*\n)+{frames}', output)


def test_a_deadlock(follow):
    (output,) = follow("recipes.md", "A deadlock")
    assert output.startswith("deadlock: pay -> audit -> pay\n")
    assert re.search(r"\(pay\): .*\n  waits for mutex savings.lock, held by \d+ \(audit\)", output)
    assert re.search(r"\(audit\): .*\n  waits for mutex checking.lock, held by \d+ \(pay\)", output)
    assert output.count(f"transfer.c:{line_of('recipes/transfer', '/* bug */')}\n") == 2


def test_a_pipeline_that_is_stuck(follow):
    (output,) = follow("recipes.md", "A pipeline that is stuck")
    assert output.startswith("deadlock: python3 -> sed -> python3\n"), output
    full = (
        r"\(sed\): sleeping in write\(2<(pipe:\[\d+\])>.*\n  waits for \1 \(full\), .* \(python3\)"
    )
    assert re.search(full, output)
    assert f"export.py:{line_of('recipes/export.py', '# bug')})" in output


def test_the_last_calls_before_an_out_of_memory_kill(follow):
    with memory_limit(300 << 20) as enter:
        heading = "The last calls before an out-of-memory kill"
        (output,) = follow("recipes.md", heading, preexec_fn=enter)
    lines = [line for line in output.splitlines() if "Killed" not in line]
    assert len(lines) == 10 and lines[-1].endswith("+++ killed by SIGKILL +++")
    assert 'cache_put(key="report-1234", parts=64) = ? (did not return)' in lines[-2]
    assert 'cache_grow(key="report-1234", bytes=16777216) = ? (did not return)' in lines[-3]


@needs("jq")
def test_the_analysis_recipes(follow, tmp_path):
    shutil.copy(build("app"), tmp_path / "app")
    _, writers, failures, fleet, frame = follow("analysis.md", "jq, DuckDB and pandas")
    assert writers.split() == ["3", "bump", "1", "main", "1", "read"]
    assert "ENOENT /etc/ld.so.preload" in failures
    assert fleet.strip() == "[('logs/first.jsonl', 4, 41), ('logs/second.jsonl', 4, 41)]"
    assert re.search(r"write +4\b", frame)


def test_the_api_example(follow, tmp_path):
    shutil.copy(build("app"), tmp_path / "app")
    assert "40 41\n" in follow("python.md", "Example")[0]


@pytest.mark.parametrize("page", ["architecture.md", "tour.md", "calls.md"])
def test_the_files_that_a_page_names_exist(page):
    named = set(re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", (ROOT / "docs" / page).read_text()))
    folders = (ROOT, ROOT / "tracer", ROOT / "tracer" / "arch")
    assert len(named) > 3
    assert [name for name in named if not any((at / name).exists() for at in folders)] == []
