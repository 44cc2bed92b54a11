"""Generated code belongs to no file, and has the names that its runtime gives it."""

import json
import os
import random
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import (
    FIXTURES,
    PYTRACE,
    as_root,
    build,
    line_of,
    needs,
    require,
    run,
    started,
    tell,
    trace,
)
from tracer.inspection import perf_maps
from tracer.inspection.generated_code import place_of
from tracer.linux import mapping_query, procfs

pytestmark = pytest.mark.skipif(bool(os.environ.get("PYTRACE_TEST_ARM")), reason="64-bit code")
thorough = pytest.mark.thorough
NODE_FLAGS = ["--perf-basic-prof", "--interpreted-frames-native-stack"]
OPENS = ["-k", "-e", "openat", "-e", "signal=none", "-P", "missing.conf"]


class Jit:
    """fixtures/stacks/jit.c under pytrace. `records` is filled in when it has ended."""

    def __init__(self, process):
        self.process, self.records, self.files = process, [], []

    def __call__(self, command):
        tell(self.process, command + "\n")
        return int(self.process.stdout.readline())

    def map_path(self, pid=None):
        self.files.append(Path(f"/tmp/perf-{pid or self('pid')}.map"))
        self.files[-1].unlink(missing_ok=True)
        return self.files[-1]

    def frames(self):
        """Of each `call`, the frame that called `leaf`."""
        stacks = [record["stack"] for record in self.records if record["type"] == "syscall"]
        stacks = [s for s in stacks if "leaf" in [frame.get("function") for frame in s]]
        assert all("main" in [frame.get("function") for frame in stack] for stack in stacks)
        return [stack[[f.get("function") for f in stack].index("leaf") + 1] for stack in stacks]

    def names(self):
        return [frame.get("function") for frame in self.frames()]

    def notes(self):
        return [record["message"] for record in self.records if record["type"] == "note"]


@pytest.fixture
def traced_jit(tmp_path):
    @contextmanager
    def traced(*options, wrapper=()):
        log = tmp_path / "log"
        options = ["--json", "-o", log, "-e", "getppid", "-e", "signal=none", *(options or ["-k"])]
        with started([*PYTRACE, *options, *wrapper, build("stacks/jit")]) as process:
            jit = Jit(process)
            try:
                yield jit
                assert process.communicate()[1] == ""
            finally:
                for file in jit.files:
                    file.unlink(missing_ok=True)
        jit.records = list(map(json.loads, log.read_text().splitlines()))

    return traced


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_generated_code_belongs_to_no_file(traced_jit):
    kinds = ("private", "shared", "memfd", "memfd-private", "bss", "between")
    with traced_jit() as jit:
        for kind in kinds:
            jit(f"map {kind}"), jit("call")
    assert [set(frame) for frame in jit.frames()] == [{"pc"}] * len(kinds)
    (note,) = jit.notes()
    assert "/tmp/perf-PID.map" in note


@pytest.mark.parametrize("kind", ["again", "moved"])
def test_a_files_code_keeps_its_names_in_another_mapping(traced_jit, kind):
    with traced_jit() as jit:
        address = jit(f"map {kind}")
        jit("call")
    (frame,) = jit.frames()
    symbols = map(str.split, run(["nm", build("stacks/jit")]).stdout.splitlines())
    linked = next(int(fields[0], 16) for fields in symbols if fields[-1] == "relay")
    assert (frame["function"], frame["module"]) == ("relay", str(build("stacks/jit")))
    assert int(frame["offset"], 16) - linked == int(frame["pc"], 16) - address


def test_other_code_where_a_library_was(traced_jit):
    one, two = (build("stacks/relay", "-shared", "-fPIC", f"-DNAME={n}") for n in ("one", "two"))
    with traced_jit() as jit:
        first = jit(f"load {one}")
        jit("call"), jit("call"), jit("close")
        assert jit(f"load {two}") == first
        jit("call"), jit("unload"), jit("call")
    assert jit.names() == ["one", "one", "two", None]
    assert "module" not in jit.frames()[-1]


def test_the_map_is_followed_as_it_changes(traced_jit):
    expected = []
    with traced_jit() as jit:
        at, path = jit("map private"), jit.map_path()

        def expect(name):
            jit("call")
            expected.append(name)

        expect(None)
        append(path, f"{at:x} 40 first\nnot an entry\n")
        expect("first")
        append(path, f"0x{at - 8:016x} 0x20 with spa")
        expect("first")
        append(path, "ces \x1b[2J\n")
        expect("with spaces \x1b[2J")
        append(path, f"{at + 32:x} 8 beside it\n{at:x} 0 empty\n")
        expect("with spaces \x1b[2J")
        append(path, f"1 1 {'x' * 100_000}")
        expect("with spaces \x1b[2J")
        append(path, f"{at:x} 40 the rest of that line\n")
        expect("with spaces \x1b[2J")
        for name in ("truncated", "same size"):
            path.write_text(f"{at:x} 40 {name}\n")
            expect(name)
        path.write_text(f"{at + 64:x} 40 longer, but elsewhere\n")
        expect(None)
        path.unlink()
        path.write_text(f"{at:x} 40 replaced\n")
        expect("replaced")
        path.unlink()
        expect("replaced")
    assert jit.names() == expected
    assert [frame.get("language") for frame in jit.frames()] == [n and "jit" for n in expected]


def test_a_forked_child_has_the_names_from_before_the_fork(traced_jit):
    with traced_jit() as jit:
        at, parents = jit("map private"), jit.map_path()
        append(parents, f"{at:x} 40 inherited\n")
        own = jit.map_path(jit("fork"))
        append(parents, f"{at:x} 40 only in the parent\n")
        jit("call")
        append(own, f"{at:x} 40 its own\n")
        jit("call")
    assert jit.names() == ["inherited", "its own"]


def test_a_watch_names_the_code_that_stores(traced_jit):
    with traced_jit("--watch", "counter") as jit:
        path, address = jit.map_path(), jit("map private")
        for name in ("bump", "in_its_place"):
            append(path, f"{address:x} 80 JS:*{name} /srv/app.js:3:1\n")
            jit("store"), jit("store")
    hits = [record for record in jit.records if record["type"] == "watch"]
    assert [hit["function"] for hit in hits] == ["bump"] * 2 + ["in_its_place"] * 2
    assert not any("line" in hit for hit in hits)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("symlink", "not a regular file"),
        pytest.param("fifo", "not a regular file", marks=thorough),
        pytest.param("owner", "another user", marks=as_root),
        ("old", "older than the process"),
    ],
)
def test_a_map_that_cannot_be_trusted(traced_jit, tmp_path, fault, reason):
    with traced_jit() as jit:
        entry, path = f"{jit('map private'):x} 40 planted\n", jit.map_path()
        if fault == "fifo":
            os.mkfifo(path)
        elif fault == "symlink":
            (tmp_path / "target").write_text(entry)
            path.symlink_to(tmp_path / "target")
        else:
            path.write_text(entry)
            os.chown(path, 12345, 0) if fault == "owner" else os.utime(path, (1e9, 1e9))
        jit("call")
        if fault == "old":
            append(path, "1 1 a new entry does not vouch for the old ones\n")
            jit("call")
    assert set(jit.names()) == {None}
    assert str(path) in jit.notes()[0]
    assert reason in jit.notes()[0]


def test_the_map_is_that_of_the_processs_own_namespaces(traced_jit, tmp_path):
    unshare = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount"]
    require("user namespaces", *unshare, "mount", "--bind", tmp_path, "/tmp")
    (inner := tmp_path / "inner").mkdir()
    # The program may itself be in /tmp.
    script = f'exec 3<"$0" && mount --bind {inner} /tmp && exec /proc/self/fd/3'
    with traced_jit(wrapper=[*unshare, "sh", "-c", script]) as jit:
        (inner / f"perf-{jit('pid')}.map").write_text(f"{jit('map private'):x} 40 inside\n")
        jit("call")
    assert jit.names() == ["inside"]


def test_the_latest_entry_wins():
    dice, entries, listed = random.Random(1), perf_maps.Entries(), []
    for number in range(400):
        start, size = dice.getrandbits(dice.randint(1, 40)), dice.getrandbits(dice.randint(1, 40))
        listed.append((start, start + size, b"%d" % number))
        entries.add(b"%x %x %d\n" % (start, size, number))
        for bound in dice.choice(listed)[:2]:
            for address in (bound - 1, bound):
                covering = [name for low, high, name in listed if low <= address < high]
                assert entries.name_at(address) == (covering[-1] if covering else None)


@pytest.mark.parametrize(
    ("entry", "place"),
    [
        ("JS:*get total /srv/my app/cart.js:12:3", ("get total", "/srv/my app/cart.js", 12)),
        ("LazyCompile:~open node:fs:570:18", ("open", "node:fs", 570)),
        ("JS:^ file:///srv/a.mjs:1:1", ("<anonymous>", "/srv/a.mjs", 1)),
        ("JS:~f [eval]:1:11", ("f", "[eval]", 1)),
        ("JS:~f :1:11", ("f", None, None)),
        ("RegExp:a b:1:2", ("RegExp:a b:1:2", None, None)),
        ("void shop.Till$1.<init>(int, java.lang.String[])", ("shop.Till$1.<init>", None, None)),
        ("StubRoutines (1)", ("StubRoutines (1)", None, None)),
    ],
)
def test_names_as_their_languages_spell_them(entry, place):
    assert place_of(entry)[:3] == place


def test_both_ways_to_find_a_mapping_agree_with_the_whole_list():
    quick, slow = mapping_query.MappingQuery(), mapping_query.MappingQuery()
    slow.is_quick = False
    with started(["cat"]) as process:
        tell(process, "started\n")
        process.stdout.readline()
        mappings = [m for m in procfs.mappings(process.pid) if m.path != "[vsyscall]"]
        for address in (0, *(at for m in mappings for at in (m.start, m.end - 1, m.end))):
            around = (m for m in mappings if m.start <= address < m.end)
            wanted = next(((m.start, m.end, bool(m.protection & 4), m.inode) for m in around), None)
            assert quick.at(process.pid, address) == slow.at(process.pid, address) == wanted


def generated_frames(result):
    (call,) = result.calls("openat")
    Path(f"/tmp/perf-{call['pid']}.map").unlink(missing_ok=True)
    return [frame for frame in call["stack"] if frame.get("language") == "jit"]


@thorough
@needs("node")
def test_nodes_own_frames_have_names_and_lines(tmp_path):
    script = FIXTURES / "stacks/app.js"
    result = trace(*OPENS, "node", *NODE_FLAGS, script, cwd=tmp_path)
    own = [frame for frame in generated_frames(result) if frame.get("file") == str(script)]
    assert [frame["function"] for frame in own] == ["loadConfig", "get ready", "<anonymous>"]
    assert own[0]["line"] == line_of(script, "// loadConfig")
    assert result.notes() == ""


@needs("node")
def test_a_note_gives_nodes_flags(tmp_path):
    result = trace(*OPENS, "node", FIXTURES / "stacks/app.js", cwd=tmp_path)
    assert result.notes().count(" ".join(NODE_FLAGS)) == 1


@pytest.fixture(scope="module")
def java_app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("java")
    subprocess.run(["javac", "-d", folder, FIXTURES / "stacks/App.java"], check=True)
    return folder


def trace_java(folder, *flags):
    result = trace(*OPENS, "java", *flags, "App", cwd=folder)
    names = [frame["function"] for frame in generated_frames(result)]
    return result, [name for name in names if "." in name]


@thorough
@needs("java", "javac")
@pytest.mark.parametrize("flags", ["", "-Xcomp -XX:-Inline"])
def test_java_frames_are_those_that_java_gives(java_app, flags):
    result, names = trace_java(java_app, "-XX:+PreserveFramePointer", *flags.split())
    assert "App.loadConfig" in names
    assert names == result.stdout.split()
    assert result.notes() == ""


@thorough
@needs("java", "javac")
def test_a_note_gives_javas_flag(java_app):
    assert trace_java(java_app)[0].notes().count("-XX:+PreserveFramePointer") == 1
