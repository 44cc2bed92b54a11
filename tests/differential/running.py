"""Build a scenario's program, and run it under pytrace in one mode."""

import ctypes
import os
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from tests.differential.modes import CAPTURE_VARIABLES
from tests.differential.program import LANE_BYTES, LANES, STATUS_LANE
from tests.differential.scenario import EXIT_CODE
from tests.support import BUILT, COMMAND, TIMEOUT, Run, build, run, started, wait_for

# Go's runtime must send no signals, and have a processor for each window.
_GO = {"GODEBUG": "asyncpreemptoff=1", "GOGC": "off", "GOMAXPROCS": "4"}
_PR_SET_NO_NEW_PRIVS = 38


class Outcome(NamedTuple):
    records: list
    # The program's account, by lane, and its /proc/self/status.
    windows: dict
    status: str


def source_of(scenario):
    folder = BUILT / "differential" / f"{scenario.language.name}-{scenario.seed}"
    return folder / f"program{scenario.language.suffix}"


def built(scenario):
    source = source_of(scenario)
    source.parent.mkdir(parents=True, exist_ok=True)
    # Another worker may be compiling it.
    partial = source.with_name(f"partial{os.getpid()}")
    partial.write_text(scenario.program.text)
    partial.replace(source)
    return build(source, *scenario.compiler_flags)


def _variables(mode):
    return CAPTURE_VARIABLES[mode.capture] | _GO


def _command(scenario, mode):
    given = (*scenario.program.triggers, *scenario.program.call_triggers)
    triggers = [word for trigger in given for word in trigger.arguments]
    triggers += ["--all-stores"] * scenario.program.all_stores
    return [*COMMAND, "--json", *mode.flags(scenario), *triggers]


def command_line(scenario, mode, program):
    """For a person to run."""
    variables = [f"{name}={value}" for name, value in _variables(mode).items()]
    target = [str(program), "account"] if mode.start == "launched" else ["-p", "PID"]
    command = shlex.join(["env", *variables, *_command(scenario, mode), "-o", "log", *target])
    return f"truncate -s 0 account; truncate -s {LANES * LANE_BYTES} account; {command} </dev/null"


def traced(scenario, mode, program):
    with ExitStack() as stack:
        log, account = (_memory_file(stack, name) for name in ("log", "account"))
        os.truncate(account, LANES * LANE_BYTES)
        tracer, environment = [*_command(scenario, mode), "-o", log], os.environ | _variables(mode)
        if mode.start == "launched":
            result = run([*tracer, program, account], env=environment, preexec_fn=_no_new_privs)
            assert (result.returncode, result.stdout) == (EXIT_CODE, "\n"), result
        else:
            armed = sum(trigger.flag != "--on-signal" for trigger in scenario.program.triggers)
            _attach(tracer, [program, account], environment, log, armed)
        data = account.read_bytes()
        status = data[STATUS_LANE * LANE_BYTES :].partition(b"\0")[0].decode()
        records = Run(0, "", "", log.read_text()).records
    return Outcome(records, scenario.program.read_account(data), status)


def _memory_file(stack, name):
    file = os.memfd_create(name)
    stack.callback(os.close, file)
    return Path(f"/proc/{os.getpid()}/fd/{file}")


def _no_new_privs():
    """Without it, a pytrace that is not root's may go without a seccomp filter."""
    ctypes.CDLL(None).prctl(_PR_SET_NO_NEW_PRIVS, *map(ctypes.c_long, (1, 0, 0, 0)))


def _attach(tracer, program, environment, log, trigger_count):
    with started(program, env=environment) as process:
        assert process.stdout.readline() == "\n"
        with started([*tracer, "-p", process.pid], env=environment) as pytrace:

            def is_armed():
                assert pytrace.poll() is None, pytrace.stderr.read()
                return log.read_bytes().count(b" armed ") >= trigger_count

            wait_for(is_armed)
            process.stdin.close()
            assert process.wait(TIMEOUT) == EXIT_CODE, process.stderr.read()
            assert pytrace.wait(TIMEOUT) == 0, pytrace.stderr.read()
