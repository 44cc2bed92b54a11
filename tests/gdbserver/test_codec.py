import random

from tracer.gdbserver import codec


def in_pieces(generator, data):
    reader, found = codec.PacketReader(), []
    while data:
        size = generator.randint(1, 20)
        found += reader.feed(data[:size])
        data = data[size:]
    return found


def test_the_manual_s_checksum():
    assert codec.frame(b"OK") == b"$OK#9a"


def test_any_bytes_survive_any_splitting():
    generator = random.Random(1)
    for _ in range(300):
        payloads = [generator.randbytes(generator.randrange(60)) for _ in range(3)]
        stream = b"+".join(codec.frame(codec.escape(payload)) for payload in payloads)
        assert [codec.unescape(found) for found in in_pieces(generator, stream)] == payloads


def test_the_reader_resynchronises_after_any_noise():
    generator = random.Random(2)
    for _ in range(2000):
        noise = bytes(generator.choices(b"$#}*+-\x03g0a\xff", k=generator.randrange(30)))
        stream = noise + b"++" + codec.frame(b"qC")
        assert in_pieces(generator, stream) == codec.PacketReader().feed(stream)
        assert in_pieces(generator, stream)[-1] == b"qC"


def test_signal_numbers_go_both_ways():
    assert [codec.from_gdb_signal(codec.to_gdb_signal(n)) for n in range(65)] == list(range(65))
