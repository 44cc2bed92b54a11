"""One change is one record, for the one who made it."""

import pytest

from tests.support import ABI_FLAGS, ENGINES, build, engine_flags, trace, trace_text, x86_only

SHARING = "watch/neighbours_in_memory"
FILLS = [0x01010101, 0x02020202, 0x03030303]


@x86_only("string instructions")
@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_string_instruction_is_one_change(engine, abi):
    flags = [*engine_flags(engine), "--watch", "area.victim", "--watch", "area.second"]
    hits = trace("-e", "none", *flags, build("watch/string_copy", *abi)).of("watch")
    assert {hit["by"] for hit in hits} == {"instruction"}
    assert [hit["new"] for hit in hits if hit["id"] == 1] == [5, *FILLS]
    assert [hit["new"] for hit in hits if hit["id"] == 2] == FILLS


@x86_only("string instructions")
def test_a_condition_sees_no_half_of_it():
    text = "area.victim if old == 0x1010101 && new == 0x2020202 && hits == 3"
    assert trace("-e", "none", "--watch", text, build("watch/string_copy")).changes() == [
        tuple(FILLS[:2])
    ]


def stores(*flags):
    result = trace("-e", "none", *flags)
    assert result.returncode == 0, result.stderr
    hits = (hit for hit in result.of("watch") if None not in (hit["old"], hit["new"]))
    return [(hit["old"], hit["new"], hit.get("function", hit["by"])) for hit in hits]


def test_an_untraced_process_is_an_unknown_writer():
    found = stores("--no-follow", "--watch", "bank->balance", build(SHARING), "fork")
    assert found == [(0, -500, "unknown"), (-500, -499, "deposit")]


@pytest.mark.parametrize("how", ["fork", "exec"])
@pytest.mark.parametrize("way", [[], ["--no-bpf"]], ids=str)
def test_a_traced_process_has_its_store_named(how, way):
    found = stores(*way, "--watch", "bank->balance", build(SHARING), how)
    assert found == [(0, -500, "corrupt"), (-500, -499, "deposit")]


def test_our_own_pause_is_marked(tmp_path):
    # The action lets the child's read end, and then outlasts it.
    script = """
        mkfifo fifo; exec 3<>fifo; dd bs=1 count=1 status=none <&3 &
        until grep -qs '(dd) S' /proc/$!/stat; do :; done; trap : USR1; kill -USR1 $$; wait
    """
    # BPF would time the read exactly, however long we are away.
    flags = ["--no-bpf", "-e", "read", "--on-signal", "USR1 do run 'echo >fifo; sleep 0.5'"]
    command = ["sh", "-c", script]
    result = trace(*flags, *command, cwd=tmp_path)
    (read,) = [call for call in result.calls("read") if call["args"]["count"] == 1]
    assert 0.45 <= read["unattended"] <= read["duration"]
    (tmp_path / "fifo").unlink()
    assert "(UNATTENDED " in trace_text("-T", *flags, *command, cwd=tmp_path).log


def test_a_mapping_call_is_not_blamed_for_a_store_just_past_its_pages():
    command = ["--no-bpf", "-e", "mmap", "--watch", "area.value", build("watch/beside_remapping")]
    hits = trace(*command).of("watch")
    assert [(hit["new"], hit["by"]) for hit in hits] == [(n, "instruction") for n in range(1, 301)]
