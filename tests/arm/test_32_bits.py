"""A 32-bit ARM program is refused, and comes to no harm."""

import struct

import pytest

from tests.support import assert_refused, pytrace, started, trace_text

# write(1, sp, 1); read(0, sp, 1); exit(7)
CODE = (0xE3A00001, 0xE1A0100D, 0xE3A02001, 0xE3A07004, 0xEF000000, 0xE3A00000, 0xE3A07003)
CODE += (0xEF000000, 0xE3A00007, 0xE3A07001, 0xEF000000)
BASE, HEADERS = 0x10000, 52 + 32
WORDS = ("32-bit ARM", "64-bit build")


@pytest.fixture
def program(tmp_path):
    """Debian's arm64 compilers cannot link one."""
    size, eabi5 = HEADERS + 4 * len(CODE), 5 << 24
    header = struct.pack("<2H5I6H", 2, 40, 1, BASE + HEADERS, 52, 0, eabi5, 52, 32, 1, 0, 0, 0)
    segment = struct.pack("<8I", 1, 0, BASE, BASE, size, size, 5, BASE)
    path = tmp_path / "narrow"
    ident = b"\x7fELF\1\1\1".ljust(16, b"\0")
    path.write_bytes(ident + header + segment + struct.pack(f"<{len(CODE)}I", *CODE))
    path.chmod(0o755)
    return path


@pytest.mark.parametrize("flags", [(), ("-e", "write"), ("--watch", "gCount")], ids=" ".join)
def test_as_the_command(program, flags):
    assert_refused(trace_text(*flags, program), 125, *WORDS)


@pytest.mark.parametrize("flags", [(), ("-e", "write")], ids=" ".join)
def test_as_a_child(program, flags):
    result = trace_text(*flags, "sh", "-c", f"{program} >/dev/null; echo $?")
    assert_refused(result, 125, *WORDS)
    assert result.stdout == "7\n"


def test_attaching(program):
    with started([program]) as process:
        process.stdout.read(1)
        assert_refused(pytrace("-qq", "-p", process.pid), 125, *WORDS)
        process.stdin.close()
        assert process.wait() == 7
