"""Python frames. Each expected stack is what the program's own `traceback` gives."""

import ast
import json
import random
import re
import sys
import sysconfig
from itertools import pairwise
from pathlib import Path

import pytest

from tests.support import (
    FIXTURES,
    PYTRACE,
    ROOT,
    as_root,
    build,
    line_of,
    read_until,
    require,
    run,
    started,
    tell,
    trace,
    trace_text,
)
from tracer.inspection.python.line_tables import line_at

SCRIPTS = FIXTURES / "python"
CONDA = ("3.11", "3.12", "3.13", "3.13t", "3.14", "3.14t")
PYTHONS = {
    "own": sys.executable,
    "debian": "/usr/bin/python3",
    "debian-dbg": "/usr/bin/python3-dbg",
    **{name: ROOT / f".cache/python-{name}/bin/python" for name in (*CONDA, "3.10", "3.15")},
}


def installed(name):
    require(f"Python {name} (see `make pythons`)", PYTHONS[name], "-c", "import ctypes")
    return PYTHONS[name]


@pytest.fixture(
    params=[
        "own",
        *(pytest.param(n, marks=pytest.mark.thorough) for n in ("debian", "debian-dbg", *CONDA)),
    ]
)
def python(request):
    return installed(request.param)


def library(*flags):
    return build("python/callbacks", "-shared", "-fPIC", "-fno-builtin", *flags)


def python_frames(record):
    frames = (frame for frame in record["stack"] if frame.get("language") == "python")
    return [[frame["function"], frame["file"], frame.get("line")] for frame in frames]


def by_path(result):
    return {call["args"]["pathname"]: call for call in result.of("syscall")}


def functions(record):
    return [frame[0] for frame in python_frames(record)]


def test_frames_are_those_of_traceback_and_in_their_places(python):
    result = trace("-k", "-P", "/none/*", python, SCRIPTS / "stacks.py", library())
    assert result.returncode == 0, result.stderr
    expected, calls = dict(map(json.loads, result.stdout.splitlines())), by_path(result)
    assert len(expected) > 300
    assert {path: python_frames(calls[path]) for path in expected} == expected
    assert [note for note in result.notes().splitlines() if "stack" in note] == [
        "the stack is corrupt or cut short: it has more than 256 frames"
    ]

    names = [frame.get("function") for frame in calls["/none/callbacks"]["stack"]]
    order = ["plain", "inner_callback", "call_back", "outer_callback", "call_back", "<module>"]
    assert [name for name in names if name in order] == order
    # Each group of Python frames is directly inside the call of the interpreter that runs it.
    stack = calls["/none/callbacks"]["stack"]
    for frame, outer in pairwise(stack):
        if frame.get("language") == "python":
            assert outer["pc"] == frame["pc"]
            assert outer.get("language") or outer["interpreter"]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["3.12", "3.13", "3.14"])
def test_the_trampolines_of_x_perf_are_folded_too(name):
    result = trace("-k", "-P", "/none/x", installed(name), "-X", "perf", "-c", HANDLER)
    call = by_path(result)["/none/x"]
    Path(f"/tmp/perf-{call['pid']}.map").unlink()
    assert functions(call) == ["handler", "<module>"]
    generated = [frame for frame in call["stack"] if frame.get("language") == "jit"]
    assert [frame["interpreter"] for frame in generated] == [True, True]
    assert result.notes() == ""


def test_a_vfork_child_has_its_parents_frames(python):
    code = "import subprocess\ndef spawn(): subprocess.run(['/none/x'], cwd='/')\nspawn()"
    result = trace("-k", "-e", "execve", python, "-c", code)
    assert functions(by_path(result)["/none/x"])[-3:] == ["run", "spawn", "<module>"]


def test_frames_of_a_subinterpreter(python):
    result = trace("-k", "-P", "/none/*", python, SCRIPTS / "subinterpreter.py")
    assert result.returncode == 0, result.stderr
    calls = by_path(result)
    assert functions(calls["/none/main"]) == ["inside", "<module>", "enter", "<module>"]
    assert functions(calls["/none/thread"])[:4] == ["inside", "<module>", "enter", "run"]


def test_damaged_frames_end_the_walk_with_a_note(python):
    result = trace("-k", "-P", "/none/*", python, SCRIPTS / "damage.py")
    assert result.returncode == 0, result.stderr
    calls = by_path(result)
    assert len(calls) == 204
    assert functions(calls["/none/loop"]) == ["call_with", "victim"]
    assert functions(calls["/none/unmapped"]) == ["call_with", "victim"]
    assert functions(calls["/none/string"]) == ["call_with", "<module>"]
    assert functions(calls["/none/mended"]) == ["victim", "<module>"]
    assert all(functions(calls[f"/none/noise{turn}"])[0] == "call_with" for turn in range(200))
    notes = [note for note in result.notes().splitlines() if "lacks some Python frames" in note]
    assert 3 <= len(notes) <= 6


def test_a_very_deep_stack_is_cut_with_a_note():
    code = (
        "import os, sys; sys.setrecursionlimit(9000)\n"
        "def down(n): return down(n - 1) if n else os.access('/none/x', 0)\n"
        "down(5000)"
    )
    result = trace("-k", "-P", "/none/x", sys.executable, "-c", code)
    assert functions(by_path(result)["/none/x"]) == ["down"] * 4096
    assert "more than 4096" in result.notes()


HANDLER = "import os\ndef handler():\n    os.access('/none/x', 0)\nhandler()\n"


def text_stack(tmp_path, *flags):
    (script := tmp_path / "svc.py").write_text(HANDLER)
    result = trace_text("-k", "-P", "/none/x", *flags, sys.executable, script)
    return [line for line in result.log.splitlines() if line.startswith(" > ")]


def test_text_folds_the_interpreter_unless_verbose(tmp_path):
    ours = [f" > handler (svc.py:3) in {tmp_path}", f" > <module> (svc.py:4) in {tmp_path}"]
    folded, whole = text_stack(tmp_path), text_stack(tmp_path, "-v")
    assert [line for line in folded if not re.search(r"/libc\.so", line)] == ours
    assert [line for line in whole if "svc.py" in line] == ours
    assert "PyEval_EvalCode" in "".join(whole[whole.index(ours[1]) :])


@pytest.mark.thorough
def test_a_limit_counts_the_frames_that_are_shown(tmp_path):
    folded = text_stack(tmp_path)
    most = next(n for n, line in enumerate(folded, 1) if "handler" in line)
    limited = text_stack(tmp_path, f"--stack-trace-frame-limit={most}")
    assert (len(limited), limited[-1]) == (most, folded[most - 1])
    result = trace(
        "-k", "--stack-trace-frame-limit=2", "-P", "/none/x", sys.executable, "-c", HANDLER
    )
    assert len(by_path(result)["/none/x"]["stack"]) == 2


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "words"), [("3.10", "before 3.11"), ("3.15", "Python 3.15")])
def test_an_unknown_version_gets_one_note_and_native_frames(name, words):
    result = trace("-k", "-e", "access,openat", installed(name), "-c", HANDLER)
    stack = by_path(result)["/none/x"]["stack"]
    assert "PyEval_EvalCode" in [frame.get("function") for frame in stack]
    assert not [frame for frame in stack if frame.get("language") or frame.get("interpreter")]
    assert result.notes().count(words) == 1


def place(frame):
    return Path(frame["file"]).name, frame["line"]


def in_script(marker):
    return "stores.py", line_of("python/stores.py", marker)


def test_the_caller_of_a_store_without_a_line_is_the_python_line(python):
    watches = ["--watch", "stored", "--watch", "*(char *)&copied"]
    result = trace("-e", "none", *watches, python, SCRIPTS / "stores.py", library("-g0"), 300)
    callers = [place(hit["caller"]) for hit in result.of("watch")]
    assert callers == [in_script("first store"), in_script("second store")] * 300 + [
        in_script("direct copy"),
        in_script("through the standard library"),
    ]


def test_a_nearer_line_of_the_users_stays_the_caller():
    watches = ["--watch", "stored do bt", "--watch", "copied[0]"]
    result = trace("-e", "none", *watches, sys.executable, SCRIPTS / "stores.py", library(), 1)
    store, _, copy, _ = result.of("watch")
    assert place(store) == ("callbacks.c", line_of("python/callbacks", "the store"))
    assert "caller" not in store
    assert [line for _, _, line in python_frames(store)] == [
        in_script("first store")[1],
        in_script("the loop")[1],
    ]
    assert place(copy["caller"]) == ("callbacks.c", line_of("python/callbacks", "the copy"))


@pytest.mark.parametrize("flags", [pytest.param((), marks=pytest.mark.thorough), ("-g0",)])
def test_the_line_that_freed_a_block(flags):
    watch = "((char *)ret)[100] at make:return after free"
    command = [sys.executable, SCRIPTS / "stores.py", library(*flags), 0]
    result = trace("-e", "none", "--watch", watch, *command)
    in_library = "callbacks.c", line_of("python/callbacks", "the free")
    assert place(result.of("watch")[0]["freed"]) == (in_script("the drop") if flags else in_library)


@pytest.mark.thorough
def test_frames_at_a_breakpoint_a_return_and_a_signal():
    code = "import os, sys, ctypes\ndef f():\n ctypes.CDLL(sys.argv[1]).store(1)\n os.abort()\nf()"
    flags = ["-e", "none", "-k", "--break", "store", "--func", "store"]
    result = trace(*flags, sys.executable, "-c", code, library())
    records = [result.of(kind)[0] for kind in ("break", "function", "signal")]
    assert [python_frames(record)[0][2] for record in records] == [3, 3, 4]


ECHO = "import os\ndef serve():\n while os.read(0, 1): os.write(1, b'\\n')\nserve()"


def test_frames_of_an_attached_process():
    with started([sys.executable, "-c", ECHO]) as server:
        tell(server, "x")
        server.stdout.readline()
        with started([*PYTRACE, "--json", "-k", "-e", "write", "-p", server.pid]) as tracer:
            read_until(tracer.stdout, lambda record: record["type"] == "attach")
            tell(server, "x")
            records = read_until(tracer.stdout, lambda record: record["type"] == "syscall")
    assert python_frames(records[-1]) == [["serve", "<string>", 3], ["<module>", "<string>", 4]]


@as_root
@pytest.mark.thorough
def test_frames_in_another_pid_namespace():
    require("pid namespaces", "unshare", "-pf", "true")
    command = ["unshare", "-pf", sys.executable, SCRIPTS / "stacks.py", library()]
    result = trace("-k", "-P", "/none/*", *command)
    expected, calls = dict(map(json.loads, result.stdout.splitlines())), by_path(result)
    assert len(expected) > 300
    assert {path: python_frames(calls[path]) for path in expected} == expected


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["a", "so"])
def test_a_program_that_embeds_python_keeps_its_own_frames(kind, tmp_path):
    ask = "import sysconfig; print([sysconfig.get_config_var(n) for n in ('LIBPL', 'INCLUDEPY')])"
    folder, include = ast.literal_eval(run([installed("debian"), "-c", ask]).stdout)
    archive = Path(folder, f"lib{Path(include).name}.{kind}")
    require("Debian's libpython3-dev", "test", "-e", archive)
    program = build("python/embedding", "-no-pie", f"-I{include}", archive, "-lm", "-lz", "-lexpat")
    log = trace_text("-k", "-P", "/none/x", program, HANDLER).log
    order = ["handler (<string>:3)", "<module> (<string>:4)", "(run_script)", "(main)"]
    assert re.findall("|".join(map(re.escape, order)), log) == order
    assert "PyEval" not in log


def test_line_tables_agree_with_co_lines():
    folder, seeded, checked = Path(sysconfig.get_path("stdlib")), random.Random(1), 0
    sources = [path.read_text() for path in seeded.sample(sorted(folder.glob("[a-z]*.py")), 6)]
    sources.append("x = (1,\n" + "\n" * 70_000 + "f(\n" + " " * 500 + "y))\nwhile x: pass")
    codes = [compile(source, "", "exec") for source in sources]
    for code in codes:
        codes += [each for each in code.co_consts if hasattr(each, "co_lines")]
        ranges = list(code.co_lines())
        for start, end, line in seeded.sample(ranges, min(len(ranges), 20)):
            index = seeded.randrange(start, end) // 2
            assert line_at(code.co_linetable, code.co_firstlineno, index) == line
            checked += 1
    assert checked > 500
