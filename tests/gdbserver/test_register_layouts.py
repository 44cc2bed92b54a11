"""Which registers a client is sent depends on whether it has parsed their description."""

import re
from contextlib import contextmanager

import pytest

from tests.gdbserver.client import Client
from tests.gdbserver.session import outcome, serving
from tests.support import ABI_FLAGS, IS_AARCH64, build, x86_only

# By whether the program has 32 bits: the bytes of a `g` reply, the number of registers, and the
# number and offset of pc. They are from gdb's `maint print remote-registers`, with no target.
BUILT_IN = (
    {False: (788, 68, 32, 256), True: (168, 26, 15, 60)}
    if IS_AARCH64
    else {False: (560, 60, 16, 128), True: (312, 42, 8, 32)}
)


@contextmanager
def connected(folder, abi=()):
    """A client of a program that has stopped at a breakpoint, and must end well afterwards."""
    trigger = "step if hits == 1 do gdb gdb.sock"
    with serving(folder, "--break", trigger, build("triggers/workers", *abi)) as tracer:
        client = Client(folder)
        with client.socket:
            yield client
        client.result = outcome(tracer)
    assert client.result.returncode == 0


def document(client, name):
    reply = client.ask(b"qXfer:features:read:%s:0,ffff" % name)
    assert reply[:1] == b"l"
    return reply[1:]


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_fetching_the_description_without_parsing_it_keeps_gdb_s_own_layout(tmp_path, abi):
    size, count, pc_number, pc_offset = BUILT_IN[bool(abi)]
    with connected(tmp_path, abi) as client:
        document(client, b"target.xml")
        registers, pc = client.ask(b"g"), client.ask(b"p%x" % pc_number)
        assert len(registers) == 2 * size
        assert registers[2 * pc_offset :].startswith(pc)
        assert registers.endswith(client.ask(b"p%x" % (count - 1)))
        assert client.ask(b"p%x" % count) == b"xx"
        assert client.ask(b"P%x=%s" % (count, b"00" * 16)) == b"E01"
        changed = b"5a" * len(bytes.fromhex(pc.decode()))
        assert client.ask(b"P0=" + changed) == b"OK"
        assert client.ask(b"g") == changed + registers[len(changed) :]
        assert client.ask(b"G" + registers) == b"OK"
        assert client.ask(b"g") == registers
    (hit,) = client.result.of("break")
    assert int.from_bytes(bytes.fromhex(pc.decode()), "little") == int(hit["pc"], 16)


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_following_its_includes_gives_the_described_layout(tmp_path, abi):
    with connected(tmp_path, abi) as client:
        names = re.findall(rb'href="(.*?)"', document(client, b"target.xml"))
        features = b"".join(document(client, name) for name in names)
        bits = list(map(int, re.findall(rb'bitsize="(\d+)"', features)))
        assert 4 * len(client.ask(b"g")) == sum(bits)
        assert client.ask(b"p%x" % len(bits)) == b"E01"
        assert client.ask(b"qXfer:features:read:other.xml:0,ffff") == b"E00"


@x86_only("only there does gdb say whether it reads XML")
def test_xml_is_offered_only_to_a_gdb_that_reads_it(tmp_path):
    with connected(tmp_path) as client:
        assert b"qXfer:features" in client.ask(b"qSupported:swbreak+;xmlRegisters=i386")
        offered = re.findall(rb"qXfer:(.*?):", client.ask(b"qSupported:swbreak+"))
        assert offered == [b"auxv", b"exec-file", b"siginfo"]
        name = client.ask(b"qThreadExtraInfo," + client.ask(b"qC")[2:])
        assert bytes.fromhex(name.decode()) == b"workers"
