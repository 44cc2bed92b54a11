"""The headers of an ELF file, beside pyelftools's reading of them."""

import pytest
from elftools.elf.elffile import ELFFile

from tests.support import ABI_FLAGS, build
from tracer.symbols.elf import Elf, Problems

SEGMENT = ("vaddr", "offset", "filesz", "memsz", "align", "flags")
SECTION = ("flags", "addr", "offset", "size", "link")


@pytest.mark.parametrize("flags", ABI_FLAGS)
def test_headers_agree_with_pyelftools(flags):
    with open(build("app", *flags), "rb") as file:
        ours, theirs = Elf(file, Problems("app")), ELFFile(file)
        assert ours.file == {name: theirs[name] for name in ours.file}
        for segment, expected in zip(ours.segments, theirs.iter_segments(), strict=True):
            assert segment == (expected["p_type"], *(expected[f"p_{key}"] for key in SEGMENT))
        for section, expected in zip(ours.sections, theirs.iter_sections(), strict=True):
            assert section[2:] == tuple(expected[f"sh_{key}"] for key in SECTION)
            assert section.name == expected.name
        assert (
            ours.section(".rela.dyn" if ours.word_size == 8 else ".rel.dyn").type[:7] == "SHT_REL"
        )
