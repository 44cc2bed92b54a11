import shutil

import pytest

from tests.support import FIXTURES, build, line_of, needs, run, trace
from tracer.symbols import elf
from tracer.symbols.dwarf.forms import Abbreviations, Format

STORES = [(5, 6), (6, -7)]
pytestmark = needs("objcopy", "strip")


def test_a_missing_dwo_file_is_named(tmp_path):
    run(["gcc", "-g", "-gsplit-dwarf", f"-I{FIXTURES}", FIXTURES / "watch/stores.c"], cwd=tmp_path)
    (dwo,) = tmp_path.glob("*.dwo")
    dwo.unlink()
    result = trace("-e", "none", "--watch", "gCount", tmp_path / "a.out")
    assert result.changes() == STORES
    assert result.notes().count(f"{dwo.name} of") == 1


def test_a_variable_without_a_type_is_told_of_once():
    result = trace("-e", "none", "--watch=small", "--watch=single", build("watch/types", "-g0"))
    assert result.notes().count("rebuild it with -g") == 1


def test_a_line_in_a_library_whose_debug_file_is_separate(tmp_path):
    library = tmp_path / "library.so"
    # Without a frame pointer, the function has no prologue to skip.
    shutil.copy(build("symbols/library", "-shared", "-fPIC", "-fomit-frame-pointer"), library)
    run(["objcopy", "--only-keep-debug", library, tmp_path / "debug"])
    run(["objcopy", "--strip-all", f"--add-gnu-debuglink={tmp_path}/debug", library])
    line = line_of("symbols/library", "store: initialiser")
    result = trace(
        "-e", "none", f"--break=library.c:{line}", build("symbols/loads_library"), library
    )
    assert [hit["line"] for hit in result.of("break")] == [line] * 2


@pytest.mark.parametrize("constant", [b"\x00", b"\x05", b"\xc0\x00", b"\x7f"])
def test_an_abbreviation_after_one_that_ends_in_a_constant(constant):
    # A variable with DW_AT_decl_line as DW_FORM_implicit_const, then a base type.
    table = b"\x01\x34\x00\x3b\x21" + constant + b"\0\0" + b"\x02\x24\x00\x0b\x0b\0\0" + b"\0"
    assert Abbreviations(table, 0, Format(5, 8, 4))[2].tag == "base_type"


def test_giving_up_raises_once_though_its_block_never_ends():
    """The signal can come between the block's start and its `try`."""
    block = elf.Problems("file").tolerated("symbols", "addresses")
    block.__enter__()
    with pytest.raises(TimeoutError):
        elf.give_up_reading()
    assert elf.give_up_reading() is None
