"""Each flag must do what it does for the installed strace."""

import os
import re
import socket

import pytest

from tests.support import PYTRACE, as_root, build, pytrace, require, run, trace, trace_text
from tests.syscalls.peer import SAME_LAYOUT

CAT = ["cat", "/etc/passwd", "/no/such"]
MASKS = [
    (r"0x[0-9a-f]{6,}|\[[0-9a-f]{16}\]", "ADDRESS"),
    (r"(?m)^\d+ +", ""),
    (r"(si_pid=|(pipe|socket):\[)\d+", r"\1"),
    (r" +=", " ="),
    # An injected signal comes from us, where strace's comes from the kernel.
    (r"SI_TKILL, si_pid=, si_uid=\d+", "SI_KERNEL"),
]


def logs(flags, command, tmp_path, masks=MASKS):
    require("strace", "strace", "true")
    require("personality(ADDR_NO_RANDOMIZE)", *SAME_LAYOUT, "true")
    texts = []
    for name, tracer in (("strace", ["strace"]), ("pytrace", PYTRACE)):
        arguments = ["-f", "-o", tmp_path / name, *flags.split(), *command]
        run([*SAME_LAYOUT, *tracer, *arguments], env={"PATH": os.environ["PATH"]}, input="")
        text = (tmp_path / name).read_text()
        for pattern, replacement in masks:
            text = re.sub(pattern, replacement, text)
        texts.append(text)
    assert texts[0]
    return texts


@pytest.mark.parametrize(
    "flags",
    [
        "-e trace=%file",
        "-e file",
        "--trace=%memory,%process",
        "-e /^(open|clos)",
        "-e ?nonesuch,write",
        "-e write -e read",
        "-e !getrandom,set_tid_address,rseq,prlimit64",
        "-e %desc -z",
        "-e %desc -Z",
        "-e status=unfinished",
        "-e write -e write=1,2",
        "-e read --read=3",
        "-e raw=write,close -e write,close,openat",
        "-e write -e inject=write:error=ENOSPC:when=1",
        "-e write,close -e inject=close:retval=7:when=3+2",
        "-e openat -e fault=openat:when=3..4",
        "-e write -e inject=write:signal=SIGTERM:error=EIO",
        "-e write -e inject=write:delay_enter=1ms:delay_exit=1000",
        "-P /etc/passwd",
        "-e %desc -y",
        "-e read -x -s 10",
        "-e openat,read -xx",
        "-e write -s 0",
        "-e execve -v -E ADDED=1",
        "-e write -i",
        "-e read --strings-in-hex=non-ascii-chars",
        "-e read --strings-in-hex",
        "-e execve,exit_group -e inject=execve:error=ENOENT",
        "-e write -e inject=write:signal=TERM -e signal=none",
        "-e write -qq",
    ],
)
def test_same_lines(flags, tmp_path):
    theirs, ours = logs(flags, CAT, tmp_path)
    assert ours == theirs
    assert re.search(r"\w+\(.*\) = ", ours)


@pytest.mark.parametrize(
    "flags", ["-t", "-tt", "-ttt", "-r", "-T", "-r -tt", "--timestamps=unix,ms", "-a 70"]
)
def test_same_shape_of_times_and_columns(flags, tmp_path):
    masks = [(r"(?m)^[\d ]{5} ", ""), (r"\d", "9")]
    theirs, ours = logs(f"{flags} -e exit_group,close", ["true"], tmp_path, masks)
    assert ours == theirs
    assert "exit_group(" in ours


@pytest.mark.parametrize(
    ("selection", "shown"), [("USR1", ["SIGUSR1"]), ("!USR1", ["SIGUSR2"]), ("none", [])]
)
def test_signal_selection(selection, shown, tmp_path):
    command = ["sh", "-c", "trap : USR1 USR2; kill -USR1 $$; kill -USR2 $$"]
    theirs, ours = logs(f"-e none -e signal={selection}", command, tmp_path)
    assert ours == theirs
    assert re.findall(r"--- (\w+)", ours) == shown
    assert "exited with 0" in ours


@pytest.mark.parametrize("flags", ["-c -S name", "-C -w -S name -e write,openat"])
def test_summary_counts(flags, tmp_path):
    masks = [*MASKS, (r"(?m)^ *[\d.]+ +[\d.]+ +\d+ ", "")]
    theirs, ours = logs(flags, CAT, tmp_path, masks)
    assert ours == theirs
    assert " openat\n" in ours


def test_socket_and_device_details(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        script = f"exec 3<>/dev/tcp/127.0.0.1/{port}; echo >&3; echo >/dev/null"
        masks = [*MASKS, (r":\d+->", ":->")]
        theirs, ours = logs("-yy -e write", ["bash", "-c", script], tmp_path, masks)
    # Without the kernel's tcp_diag module, strace has only the inode.
    assert ours == re.sub(r"TCP:\[\d+\]", f"TCP:[127.0.0.1:->127.0.0.1:{port}]", theirs)
    assert f"->127.0.0.1:{port}]>" in ours


def test_a_file_for_each_thread_and_appending(tmp_path):
    pytrace("-ff", "-o", tmp_path / "log", "-e", "write", build("app"))
    assert sorted(path.read_text().count("write(") for path in tmp_path.glob("log.*")) == [1] * 4
    for _ in range(2):
        pytrace("-A", "-o", tmp_path / "both", "-e", "none", "true")
    assert (tmp_path / "both").read_text().count("exited") == 2


def test_paths_can_be_globs():
    opened = trace("-P", "/etc/pass*", "-e", "openat", *CAT).calls("openat")
    assert [call["args"]["pathname"] for call in opened] == ["/etc/passwd"]


def test_environment_and_marks_in_json():
    assert trace("-E", "A=1", "-E", "HOME", "sh", "-c", "echo $A$HOME").stdout == "1\n"
    (call,) = trace(
        "-e", "getppid", "-e", "inject=getppid:retval=5:delay_enter=50ms", "sh", "-c", ":"
    ).calls("getppid")
    assert (call["ret"], call["injected"], call["delayed"]) == (5, True, True)
    assert call["duration"] >= 0.05


@as_root
def test_another_user():
    assert trace("-u", "nobody", "-e", "write", "id", "-u").stdout == "65534\n"


def test_the_summary_is_a_record_and_counts_hits():
    result = trace("-c", "-e", "write", "--watch", "gCount", build("app"))
    assert [record["type"] for record in result.records] == ["start", "summary"]
    summary = result.records[1]
    assert [(row["name"], row["calls"]) for row in summary["calls"]] == [("write", 4)]
    assert summary["triggers"] == [
        {"id": 1, "kind": "watch", "expr": "gCount", "state": "armed", "hits": 5}
    ]


def test_odd_bytes_are_lossless_in_json_and_inert_in_text():
    command = ["-e", "write", "printf", r"\033[2J\377\302\233"]
    (call,) = trace(*command).calls("write")
    assert call["args"]["buf_b64"] == "G1sySv/Cmw=="
    assert r'"\33[2J\377\302\233"' in trace_text(*command).log
