"""However a call ends, it has one record, with the depth and the result that the program saw."""

import os
from collections import Counter

import pytest

from tests.support import ABI_FLAGS, build, trace

WAYS = ("recursion", "threads", "fork", "tail", "longjmp", "pthread_exit", "exit", "backtrace")
WAYS += ("signals", "sigaltstack")
# Samples begin at the first call, or never.
PATHS = {"stops": "1000000", "samples": "0"}


def traced(pattern, *command, path):
    environment = os.environ | {"PYTRACE_CAPTURE_AFTER": PATHS[path]}
    result = trace("-e", "none", "--func", pattern, *command, env=environment)
    assert result.returncode == 0 and not result.stderr, result.stderr
    logged = [
        f"{call['name']} {call['args']['n']} {call['depth']} "
        f"{call['ret'] if call.get('returned', True) else 'left'}"
        for call in result.of("function")
        # Not a constructor or a destructor.
        if "n" in call["args"]
    ]
    assert len(logged) > 2
    return logged, result.stdout.splitlines()


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize(("level", "path"), [(o, p) for o in ("-O0", "-O2") for p in PATHS])
@pytest.mark.parametrize("way", WAYS)
def test_c(way, level, path, abi):
    program = build("functions/ways", level, "-funwind-tables", *abi)
    logged, told = traced("t_*", program, way, path=path)
    assert (Counter(logged) == Counter(told)) if way == "threads" else (logged == told)


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("flags", ["-O0", "-O2", "-O2 -static"])
def test_exceptions(flags, path, compiler):
    program = build("functions/bank.cpp", "-std=c++17", *flags.split(), compiler=compiler)
    logged, told = traced("Bank::*", program, path=path)
    assert logged == told


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("level", ["0", "2"])
def test_rust_panics(level, path):
    program = build("functions/panics.rs", f"-Copt-level={level}")
    logged, told = traced("panics::t_*", program, path=path)
    assert logged == told


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("flags", [(), ("-gcflags=-N -l",)], ids=["optimised", "plain"])
def test_go_stacks_that_move_and_panics(flags, path):
    logged, told = traced("main.t*", build("functions/stacks.go", *flags), path=path)
    assert Counter(logged) == Counter(told)
