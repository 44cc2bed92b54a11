"""Types and macros are those of the file and the line that hit."""

import pytest

from tests.languages.support import at, printed, watched
from tests.support import FIXTURES, assert_refused, build, pytrace, trace

FIXTURE = "languages/names.c"
MACRO_BUILDS = [
    pytest.param("gcc", ("-g3",), id="gcc"),
    pytest.param("gcc", ("-g3", "-gdwarf-4", "-gstrict-dwarf"), id="macinfo"),
    pytest.param("clang", ("-fdebug-macro",), id="clang"),
]


def program(*flags, compiler="gcc"):
    return build(
        FIXTURE, *(flags or ["-g3"]), FIXTURES / "languages/names_other.c", compiler=compiler
    )


def test_a_cast_takes_the_nearest_struct_of_that_name():
    size = "sizeof(struct item)"
    assert printed(program(), "read_here", [size, "((struct item *)p)->value"]) == {
        size: 24,
        "((struct item *)p)->value": 222,
    }
    assert printed(program(), "read_other", [size]) == {size: 64}
    assert printed(program(), at(FIXTURE, "// late"), [size]) == {size: 4}
    other = "sizeof(struct 'names_other.c'::item)"
    assert printed(program(), "read_here", [other]) == {other: 64}


@pytest.mark.parametrize(("pointer", "offset"), [("here", 20), ("there", 60)])
def test_without_a_frame_it_is_that_of_the_operand_s_file(pointer, offset):
    watch = f"--watch=((struct item *){pointer})->value"
    result = trace("-e", "none", watch, f"--break=main do print {pointer}", program())
    address = int(result.of("break")[0]["values"][pointer], 16)
    assert f"armed at {address + offset:#x}, 4 bytes" in result.notes()


def test_without_either_it_is_ambiguous():
    result = pytrace("-e", "none", "--watch", "*(struct item *)0x1000", program())
    assert_refused(result, 2, "ambiguous", "'names.c'::item", "'names_other.c'::item")


@pytest.mark.parametrize(("compiler", "flags"), MACRO_BUILDS)
def test_macros(compiler, flags):
    built = program(*flags, compiler=compiler)
    expected = {
        "LIMIT": 3,
        "SIZE * 2": 6,
        "TWICE(SIZE)": 10,
        "counters.FIELD(count)": 4,
        "(BYTE)257": 1,
        "status.st_mtime": 77,
        "errno == EIO": True,
        "TWICE(1, 2)": "the macro TWICE takes (x)",
    }
    assert printed(built, at(FIXTURE, "// early"), expected) == expected
    assert printed(built, at(FIXTURE, "// late"), ["LIMIT"]) == {"LIMIT": 9}
    assert printed(built, "read_other", ["LIMIT"]) == {"LIMIT": 100}
    assert watched(built, "COUNT if new > TWICE(1) + 1") == ["COUNT: 3 -> 4"]
    assert len(trace("-e", "none", "--break", "read_here if LIMIT == 3", built).of("break")) == 1
    assert_refused(
        pytrace("-e", "none", "--watch", "COUNT > LIMIT", built), 2, "LIMIT is ambiguous"
    )


def test_a_wide_string_in_c():
    expected = {"wide": '"wide"', 'wide == L"wide"': True, "wide[1]": "'i'"}
    assert printed(program(), "read_here", expected) == expected
