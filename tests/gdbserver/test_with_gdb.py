import os
import re
import signal
from functools import cache

import pytest

from tests.gdbserver.client import Client
from tests.gdbserver.session import batch, debug, outcome, serving
from tests.support import (
    ABI_FLAGS,
    PYTRACE,
    ROOT,
    Run,
    as_root,
    assert_refused,
    build,
    needs,
    proc_status,
    pytrace,
    run,
    started,
    succeeds,
    wait_for,
    x86_only,
)
from tracer.gdbserver import codec

pytestmark = needs("gdb")
OUTPUT = "round 1: 1\nround 2: 4\nround 3: 9\n"
PEER = ROOT / ".cache/gdb/bin/gdb"
GDBS = {
    "system": ["gdb"],
    "noxml": [PEER],
    # As on ARM, where we cannot know in advance that it will not parse what it fetches.
    "noxml-fetching": [PEER, "-iex", "set remote target-features-packet on"],
    "undescribed": ["gdb", "-iex", "set remote target-features-packet off"],
}


@cache
def peer_lacks_xml():
    return (
        succeeds(PEER, "--version") and "--without-expat" in run([PEER, "--configuration"]).stdout
    )


@pytest.fixture(params=["system", "noxml"])
def gdb(request):
    command = GDBS[request.param]
    if command[0] is PEER and not peer_lacks_xml():
        pytest.skip("needs a gdb without XML support, from `make peer`")
    return command


def assert_in_order(text, *patterns):
    position = 0
    for pattern in patterns:
        match = re.compile(pattern).search(text, position)
        assert match, f"{pattern} is not in\n{text[position:]}"
        position = match.end()


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_a_whole_session(tmp_path, gdb, abi):
    trigger = "gCount if new == 1 do gdb gdb.sock"
    program = build("triggers/workers", *abi)
    with serving(
        tmp_path, "-e", "write", "--watch", trigger, "--watch", "result", program, gdb=gdb
    ) as tracer:
        assert (tmp_path / "gdb.sock").stat().st_mode & 0o777 == 0o600
        shown = debug(
            tracer,
            *("bt", "info threads", "print gCount", "print mine", "print square(12)"),
            *("break square", "continue", "next", "set var product = 50", "finish", "delete"),
            *("watch table", "continue", "delete", "rwatch limit", "continue", "delete"),
            *("hbreak step", "continue", "monitor list", "info sharedlibrary", "detach"),
        )
        result = outcome(tracer)
    assert_in_order(
        shown,
        *(r"#0 .*step \(round=1\)", r"#1 .* main", r"\n  2 +Thread", r"\n  3 +Thread"),
        *(r"\$1 = 1\n", r"\$2 = 17\n", r"\$3 = 144\n", r"Breakpoint 1, square \(x=1\)"),
        *("return product", r"Value returned is \$4 = 50", r"Hardware watchpoint 2: table"),
        *(r"New value = \{0 <repeats 500 times>, 67,", "read watchpoint 3: limit", "Value = 3"),
        *(r"Breakpoint 4.*, step \(round=2\)", r"libc\.so", "detached"),
    )
    assert not result.of("signal")
    assert "2 watch result: armed, 1 hits" in shown
    assert (result.returncode, result.stdout) == (0, OUTPUT.replace("1: 1", "1: 50"))
    assert [hit["new"] for hit in result.of("watch") if hit["id"] == 2] == [50, 4, 9]
    assert "".join(call["args"]["buf"] for call in result.calls("write")) == result.stdout


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("gdb", GDBS, indirect=True)
def test_registers_are_read_and_written(tmp_path, gdb, abi):
    trigger = "gCount if new == 1 do gdb gdb.sock"
    with serving(tmp_path, "--watch", trigger, build("triggers/workers", *abi), gdb=gdb) as tracer:
        commands = ["bt", "info threads", "print square(12)", "break square", "continue"]
        shown = debug(tracer, *commands, "return 50", "stepi", "info all-registers", "detach")
        result = outcome(tracer)
    assert_in_order(shown, "#1 .* main", r"\n  3 +Thread", r"\$1 = 144\n", "detached")
    assert "Could not" not in shown
    assert (result.returncode, result.stdout) == (0, OUTPUT.replace("1: 1", "1: 50"))


@x86_only("its registers, and an exec from one of its ABIs to the other")
def test_vector_registers_and_thread_names_across_an_exec(tmp_path, gdb):
    vector = ["set var $xmm7.v4_int32[3] = 7", "stepi", "print $xmm7.v4_int32[3]", "print/x $mxcsr"]
    program = build("triggers/workers", "-m32")
    with serving(tmp_path, "--gdb", "gdb.sock", "env", program, gdb=gdb) as tracer:
        onwards = ["set breakpoint pending on", "break step", "continue", "info threads"]
        shown = debug(tracer, *vector, *onwards, *vector, "detach")
        assert outcome(tracer).stdout == OUTPUT
    values = (r"\$\d = 7\n", r"\$\d = 0x1f80\n")
    assert_in_order(shown, *values, "new program", r'3 +Thread \S+ ["(]workers[")]', *values)
    assert "XML" not in shown


def test_a_blocked_thread_can_call_a_function_and_wait_on(tmp_path, gdb):
    trigger = "gCount if new == 1 do gdb gdb.sock"
    with serving(tmp_path, "--watch", trigger, build("triggers/workers"), gdb=gdb) as tracer:
        shown = debug(tracer, "thread 2", "print square(12)", "bt", "detach")
        result = outcome(tracer)
    assert_in_order(shown, r"\$1 = 144\n", "wait_for_end")
    assert (result.returncode, result.stdout) == (0, OUTPUT), result.stderr


def test_from_the_first_instruction_to_the_exit(tmp_path, gdb):
    flags = ["--gdb", "gdb.sock", "--watch", "gCount", "--watch", "result"]
    with serving(tmp_path, *flags, build("triggers/workers"), gdb=gdb) as tracer:
        commands = ["bt", "break step", "continue", "monitor disable 2", "continue"]
        shown = debug(tracer, *commands, "monitor enable 2", "delete", "continue")
        result = outcome(tracer)
    assert_in_order(shown, "_start", "round=1", "round=2", "exited normally")
    assert [hit["new"] for hit in result.of("watch")] == [1, 2, 4, 3, 9]


def test_simultaneous_hits_are_all_reported(tmp_path):
    with serving(tmp_path, "--gdb", "gdb.sock", build("triggers/calls"), "threads") as tracer:
        shown = debug(tracer, "break add", "ignore 1 1000", "continue", "info breakpoints")
        assert outcome(tracer).returncode == 0
    assert "already hit 400 times" in shown


def test_signals_are_reported_and_delivered(tmp_path, gdb):
    with serving(tmp_path, "--gdb", "gdb.sock", build("triggers/stack"), gdb=gdb) as tracer:
        shown = debug(tracer, "continue", "break on_usr1", "continue", "bt", "kill")
        assert outcome(tracer).returncode == -signal.SIGKILL
    assert_in_order(shown, "received signal SIGUSR1", "on_usr1", "signal handler called", "killed")


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_siginfo_has_the_program_s_layout(tmp_path, gdb, abi):
    with serving(tmp_path, "--gdb", "gdb.sock", build("triggers/holed", *abi), gdb=gdb) as tracer:
        address = "print/x (long)$_siginfo._sifields._sigfault.si_addr"
        shown = debug(tracer, "continue", address, "info proc exe", "kill")
    assert_in_order(shown, "SIGSEGV", "= 0x1234", "exe = '/.*holed'")


@needs("musl-gcc")
def test_the_libraries_of_a_musl_program(tmp_path, gdb):
    program = build("triggers/holed", "-w", compiler="musl-gcc")
    with serving(tmp_path, "--gdb", "gdb.sock", program, gdb=gdb) as tracer:
        shown = debug(tracer, "break main", "continue", "info sharedlibrary", "kill")
    assert_in_order(shown, "Breakpoint 1, main", "0x.*ld-musl")


def test_a_crash_is_handed_over(tmp_path):
    with serving(tmp_path, "--on-signal", "SEGV do gdb gdb.sock", build("recipes/crash")) as tracer:
        shown = debug(tracer, "print path", "continue")
        assert outcome(tracer).returncode == -signal.SIGSEGV
    assert_in_order(shown, "/no/such/settings", "terminated with signal SIGSEGV")


def test_ctrl_c_stops_a_blocked_program_without_disturbing_it(tmp_path):
    with serving(tmp_path, "--gdb", "gdb.sock", build("attach/server")) as tracer:
        with started(batch(tracer, "continue", "bt", "detach")) as gdb:
            assert tracer.stdout.readline() == "ready\n"
            gdb.send_signal(signal.SIGINT)
            assert_in_order(gdb.stdout.read(), "SIGINT", "main", "detached")
        assert tracer.communicate("\n")[0] == "1\n"


def test_bad_packets_and_a_dropped_connection_leave_the_program_unharmed(tmp_path):
    with serving(
        tmp_path, "--break", "step if hits == 1 do gdb gdb.sock", build("triggers/workers")
    ) as tracer:
        client = Client(tmp_path)
        with client.socket:
            assert client.exchange(b"$g#00") is codec.Control.RESEND
            assert client.ask(b"qNonsense") == b""
            for bad in (
                b"m",
                b"m0,4",
                b"M0,4:zz",
                b"G00",
                b"pzz",
                b"vCont;x",
                b"Hgzz",
                b"X" * 300_000,
            ):
                assert client.ask(bad) == b"E01"
            hit = wait_for(lambda: Run(0, "", "", (tmp_path / "log").read_text()).of("break"))[0]
            address = hit["pc"][2:].encode()
            code = client.ask(b"m%s,8" % address)
            assert len(code) == 16
            assert bytes.fromhex(code.decode()) in build("triggers/workers").read_bytes()
            assert client.ask(b"Z0,%s,1" % address) == b"OK"
            assert client.ask(b"m%s,8" % address) == code
            second = Client(tmp_path)
            with second.socket:
                assert second.socket.recv(1) == b""
        result = outcome(tracer)
    assert (result.returncode, result.stdout) == (0, OUTPUT)


@as_root
def test_another_user_is_turned_away(tmp_path):
    with serving(tmp_path, "--gdb", "gdb.sock", "true") as tracer:
        tmp_path.chmod(0o755)
        (tmp_path / "gdb.sock").chmod(0o666)
        script = "import os, socket; os.setuid(65534); s = socket.socket(socket.AF_UNIX); "
        script += "s.connect('gdb.sock'); print(s.recv(1))"
        assert run([PYTRACE[0], "-c", script], cwd=tmp_path).stdout == "b''\n"
        assert "user 65534" in tracer.stderr.readline()
        assert proc_status(tracer.pid, "State")[0] in "RS"
        tracer.terminate()
        outcome(tracer)


def test_a_file_in_the_way_is_left_alone(tmp_path):
    (tmp_path / "precious").write_text("data")
    assert_refused(pytrace("--gdb", tmp_path / "precious", "echo"), 125, "exists")
    assert os.path.getsize(tmp_path / "precious") == 4
