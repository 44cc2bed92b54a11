"""`pytrace-report --text` against the text of the same run."""

import shlex
import sys

import pytest

from tests.report.logs import TRACED, log_of
from tests.support import FIXTURES, PYTRACE, ROOT, build, run, started
from tests.syscalls.test_differential import ENVIRONMENT, PROGRAMS, is_installed, make_files

REPORT = [sys.executable, "-m", "tracer.report"]


def assert_replays(folder, *arguments):
    environment = ENVIRONMENT | {"TEXT": str(folder / "text"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "tests.report.both_forms", "--json", "-o", folder / "log"]
    (work := folder / "work").mkdir()
    make_files(work)
    run([*command, *arguments], cwd=work, env=environment)
    live = (folder / "text").read_text().splitlines()
    assert len(live) > 5
    assert run([*REPORT, "--text", folder / "log"]).stdout.splitlines() == live


@pytest.mark.parametrize("flags", ["", "-yy -v -i -x -e read=all -e write=all"])
def test_real_programs(tmp_path, flags):
    script = "\n".join(
        PROGRAMS[name] for name in PROGRAMS if is_installed(name) and name not in ("rm", "gzip")
    )
    assert_replays(tmp_path, *shlex.split(flags), "sh", "-c", script)


@pytest.mark.parametrize("name", sorted(path.stem for path in (FIXTURES / "calls").glob("*.c")))
def test_every_family_of_calls(tmp_path, name):
    assert_replays(tmp_path, build(f"calls/{name}", "-w"))


@pytest.mark.thorough
def test_watches_values_and_stacks(tmp_path):
    flags = ["-k", "--watch", "takings do print *r; print r->text; print r->verb"]
    flags += ["--watch", "*s at opened if s && hits < 9", "-e", "trace=exit_group"]
    assert_replays(tmp_path, *flags, build("recipes/shop"))


@pytest.mark.parametrize(
    "flags", ["", pytest.param("-s 4 -x -r --syscall-times=ms", marks=pytest.mark.thorough)]
)
def test_functions(tmp_path, flags):
    traced = [*TRACED, "--func", "middle do print label; bt 2", *flags.split()]
    assert_replays(tmp_path, "-e", "write", *traced, build("functions/nested"))
    text = (tmp_path / "text").read_text()
    assert all(words in text for words in ("ret=3, ret_in=4", "did not return", ", label = "))


def test_the_values_of_a_call_and_who_freed_a_block():
    call = {"type": "syscall", "name": "close", "args": {"fd": 3}, "ret": 0}
    call |= {"values": {"n": 255, "s": "x", "v": [1]}, "text": {"print n": "0xff"}}
    watch = {"type": "watch", "id": 1, "expr": "p", "old": 1, "new": 2, "by": "unknown"}
    watch["freed"] = {"pc": "0x1", "function": "drop", "file": "/a/b.c", "line": 7}
    log = log_of([call | {"shown": {"v": "vec![1]"}}, watch])
    text = run([*REPORT, "--text", "-"], input=log).stdout
    assert '= 0, n = 0xff, s = "x", v = vec![1]\n' in text
    assert "freed in drop (b.c:7)" in text
    assert "freed in drop (b.c:7)" in run([*REPORT, "-"], input=log).stdout
    assert '"freed":{' in run([*REPORT, "--perfetto", "/dev/stdout", "-"], input=log).stdout


def test_a_server_s_title_is_its_name():
    with started([build("attach/titled"), "x" * 40]) as server:
        server.stdout.readline()
        with started([*PYTRACE, "--json", "-p", server.pid]) as tracer:
            log = tracer.stdout.readline() + tracer.stdout.readline()
    shown = run([*REPORT, "-"], input=log).stdout
    assert f"{server.pid} 'srv: worker'\n" in shown
    assert "''" not in shown
