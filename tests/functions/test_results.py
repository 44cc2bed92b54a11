"""Results and arguments are those that the program itself prints, or are marked unknown."""

import os
import re
from pathlib import Path

import pytest

from tests.functions.accounts import compare
from tests.support import build, run, trace, trace_text, x86_only

thorough = pytest.mark.thorough
i386 = x86_only("i386")


def variation(*command, marks=()):
    return pytest.param(command[0], command[1:], id="".join(command), marks=marks)


def results_among(unknown):
    return {name for name in unknown if "(" not in name}


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        variation("gcc", "-O0"),
        variation("gcc", "-O2", "-m32", marks=i386),
        variation("clang", "-O2", marks=thorough),
        variation("gcc", "-O2", marks=thorough),
        variation("gcc", "-O2", "-flto", marks=thorough),
        variation("clang", "-O0", marks=thorough),
        variation("clang", "-O0", "-m32", marks=[i386, thorough]),
        variation("gcc", "-O0", "-m32", "-msse2", marks=[i386, thorough]),
    ],
)
def test_c(compiler, flags):
    unknown, _ = compare(build("functions/results", *flags, compiler=compiler))
    assert results_among(unknown) <= {"r_unnamed"}
    assert "-O0" not in flags or unknown.keys() <= {"r_unnamed"}


@x86_only("AVX")
def test_a_wide_vector_is_read_from_its_register():
    if " avx " not in Path("/proc/cpuinfo").read_text():
        pytest.skip("not available: AVX")
    program = build("functions/results", "-mavx")
    result = trace("-e", "trace=none", "--func", "r_v4d", program)
    (record,) = result.of("function")
    assert "r_v4d 7 => {:g} {:g} {:g} {:g}\n".format(*record["ret"]) in result.stdout


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        variation("g++", "-O0"),
        variation("g++", "-O2", marks=thorough),
        variation("g++", "-O2", "-gdwarf-4", "-fdebug-types-section", marks=thorough),
        variation("g++", "-O2", "-m32", marks=[i386, thorough]),
        variation("clang++", "-O0", marks=thorough),
        variation("clang++", "-O2", marks=thorough),
    ],
)
def test_cxx(compiler, flags):
    unknown, _ = compare(build("functions/results.cpp", "-std=c++17", *flags, compiler=compiler))
    assert not (unknown if "-O0" in flags else results_among(unknown))


@pytest.mark.parametrize("flags", [("-O0",), pytest.param(("-O2", "-m32"), marks=[i386, thorough])])
def test_a_pointer_to_a_method_has_both_its_words(flags):
    program = build("functions/results.cpp", "-std=c++17", *flags)
    result = trace("-e", "trace=none", "--func", "method_pointer", program)
    (record,) = result.of("function")
    found = record["ret"]
    assert (found if isinstance(found, str) else found.to_bytes(8, "little").hex()) == result.stderr


def test_a_constructor_returns_nothing():
    program = build("functions/results.cpp", "-std=c++17", "-O0")
    (record,) = trace("-e", "trace=none", "--func", "Counter::Counter", program).of("function")
    assert record["args"]["r_start"] == 7
    assert "ret" not in record


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        variation("gcc", "-O2"),
        variation("clang", "-O0"),
        variation("clang", "-O3"),
        variation("gcc", "-O0", marks=thorough),
        variation("gcc", "-Os", marks=thorough),
        variation("gcc", "-O2", "-m32", marks=[i386, thorough]),
        variation("clang", "-O2", marks=thorough),
        variation("clang", "-O2", "-m32", marks=[i386, thorough]),
    ],
)
def test_a_result_that_the_optimiser_may_have_dropped_is_unknown(compiler, flags):
    unknown, _ = compare(build("functions/results_dropped.c", *flags, compiler=compiler))
    assert unknown.pop("r_inlined") == "the call was inlined"
    if "-O0" in flags:
        assert not unknown
        return
    assert "optimiser" in unknown["r_ignored"]
    used = {name for name in results_among(unknown) if name.startswith("r_used")}
    # In 32-bit code, nothing shows whether a clone is still given the address for its result.
    is_32_bit = "-m32" in flags or os.environ.get("PYTRACE_TEST_ARM")
    assert used <= ({"r_used_large_clone"} if is_32_bit else set())


def test_without_types_no_function_is_taken_for_void():
    program = build("functions/results_dropped.c", "-g1")
    (record,) = trace("-e", "trace=none", "--func", "r_used", program).of("function")
    assert record["registers"] and "ret" in record and record["args"]


@pytest.mark.parametrize("flags", [(), pytest.param(("-O",), marks=thorough)], ids=["O0", "O2"])
@pytest.mark.parametrize("folder", ["", pytest.param("/usr/bin", marks=thorough)])
def test_rust(flags, folder, monkeypatch):
    if folder:
        # The flag only keeps the two compilers' programs apart.
        monkeypatch.setenv("PATH", folder, prepend=":")
        flags = (*flags, "--cfg=of_system")
    unknown, records = compare(build("functions/results.rs", *flags))
    # `repr(C)` and `extern "C"` are not described.
    allowed = {"r_c_metres", "r_c_id", "r_callback", "r_callback_mixed", "r_unmangled"}
    if int(re.search(r" 1\.(\d+)", run(["rustc", "--version"]).stdout)[1]) < 95:
        allowed.add("r_wide_pair")
    if "-O" in flags:
        assert "optimiser" in unknown["r_ignored"]
        allowed |= {"r_ignored", "r_constant", "r_half_used"}
    assert results_among(unknown) <= allowed
    assert not any("ret" in record for record in records if record["name"].endswith("r_unit"))


@pytest.mark.parametrize("flags", [(), pytest.param(("-gcflags=-N -l",), marks=thorough)])
def test_a_go_program(flags):
    unknown, records = compare(build("functions/results.go", *flags))
    # Go 1.19 does not describe a blank parameter.
    assert unknown.keys() <= {"r_blank", "r_mixed"}
    assert any(record["ret"] for record in records if record["name"] == "main.r_mixed")
    assert not any("ret" in record for record in records if record["name"] == "main.r_void")


def test_the_results_of_a_go_program_have_numbers_and_names():
    program, condition = build("functions/results.go"), "quotient == 3 && ret.0 > 0 && ret.1 == nil"
    log = trace_text("-e", "trace=none", "--func", f"main.r_divide if {condition}", program).log
    assert re.findall(r"r_divide(\(a=.*\) = \(.*\))", log) == ["(a=7, b=2) = (3, nil)"]
