"""A breakpoint on a function is hit once a call, and sees that call's variables as they are."""

import pytest

from tests.languages.support import at, calls, printed, watched
from tests.support import ABI_FLAGS, FIXTURES, build, run, trace

LOOPS, OBJECTS = "languages/loops.c", "languages/objects.cpp"


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("level", ["-O0", "-Os", "-O2"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_function_that_begins_with_a_loop(compiler, level, abi):
    expected = dict.fromkeys(("with_argument", "with_nothing", "with_label", "inlined"), 3)
    if level == "-O0":
        expected |= {at(LOOPS, "// opens"): 3, at(LOOPS, "// turns"): 15}
    assert calls(build(LOOPS, level, *abi, compiler=compiler), expected) == expected


@pytest.mark.parametrize("flag", ["--break", "--hbreak"])
@pytest.mark.parametrize("level", ["-O0", "-Os"])
def test_threads_in_such_a_loop(level, flag):
    result = trace(
        "-e", "none", flag, "with_argument do print count", build(LOOPS, level), "threads"
    )
    assert [hit["values"]["count"] for hit in result.of("break")] == [5] * 3 + [20] * 150


@pytest.mark.parametrize(
    "flags", [("-O0",), ("-O0", "-g0"), ("-Os",), ("-O2", "-fPIC", "-rdynamic")], ids=" ".join
)
@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_an_object_is_made_and_destroyed_once(compiler, flags):
    expected = {
        "Circle::Circle": 2,
        "Circle::~Circle": 2,
        "Square::Square": 1,
        "Square::~Square": 1,
    }
    assert calls(build(OBJECTS, *flags, compiler=compiler), expected) == expected


@pytest.mark.parametrize(
    "flags", [("-O0",), ("-O2",), ("-O2", "-fno-plt"), ("-O0", "-g0")], ids=" ".join
)
def test_also_where_its_entry_points_call_each_other_through_the_plt(tmp_path, flags):
    library = build(OBJECTS, "-shared", "-fPIC", "-Dmain=run", *flags)
    (tmp_path / "app.cpp").write_text("int run(); int main() { return run(); }")
    assert run(["g++", "app.cpp", library, "-o", "app"], cwd=tmp_path).returncode == 0
    expected = {"Circle::~Circle": 2, "Square::~Square": 1}
    assert calls(tmp_path / "app", expected) == expected


@pytest.mark.parametrize(
    ("compiler", "level"), [("g++", "-O0"), ("g++", "-O2"), ("clang++", "-O0")]
)
def test_a_local_that_is_returned_by_value_is_watched_as_it_is_made(compiler, level):
    changes = watched(
        build(OBJECTS, level, *["-fno-ipa-ra"] * (level == "-O2"), compiler=compiler),
        "build::report.total",
    )
    assert [change.rpartition(" ")[2] for change in changes] == ["1", "2"]


def test_rust_arguments_beside_one_that_is_passed_by_address():
    program = build("languages/pointers.rs", "--edition=2021")
    assert printed(program, "enrol", ["seat", "name"]) == {"seat": 41, "name": '"ada"'}
    assert [change.rpartition(" ")[2] for change in watched(program, "build::made[2]")] == [
        "1",
        "2",
    ]


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_variable_that_is_not_assigned_yet(compiler):
    fixture = "languages/names.c"
    program = build(fixture, "-g3", FIXTURES / "languages/names_other.c", compiler=compiler)
    assert printed(program, at(fixture, "// fills"), ["later", "made != 0", "sizeof(later)"]) == {
        "later": "'later' is not assigned yet",
        "made != 0": True,
        "sizeof(later)": 4,
    }
    assert printed(program, at(fixture, "// has jumped"), ["stage"]) == {"stage": 7}
    early = trace("-e", "none", "--watch", f"made->value at {at(fixture, '// allocates')}", program)
    assert "could not be placed: 'made' is not assigned yet; name a later line" in early.notes()
    assert not early.of("watch")
    itself = trace("-e", "none", "--watch", "later at fill", program)
    assert [new for _, new in itself.changes()] == [2]


@pytest.mark.parametrize("flags", [("-gdwarf-5",), ("-gdwarf-4",)], ids=["dwarf5", "dwarf4"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_an_argument_is_found_at_its_call_but_not_through_a_tail_call(compiler, flags):
    program = build("languages/entry_values", "-O2", *flags, compiler=compiler)
    result = trace("-e", "none", "--watch", "flag do print code", program)
    assert [hit["values"]["code"] for hit in result.of("watch")] == [77, 78, None]
    assert "by way of another function" in result.notes()
