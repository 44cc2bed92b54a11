"""A few seeds of the generated programs. `make stress-values` tries 1,000 in each language."""

import pytest

from tests.languages.generated.comparing import compare
from tests.support import require, require_toolchain

COMMANDS = {
    "c": ("c", "gcc -g -w"),
    "c-optimised": ("c", "gcc -g -w -O2"),
    "c-clang-O2": ("c", "clang -g -w -O2"),
    "c++": ("c++", "g++ -g -w -std=c++20"),
    "c++-libc++-O2": ("c++", "clang++ -g -w -std=c++20 -O2 -stdlib=libc++"),
    "rust": ("rust", "rustc -g --edition=2021"),
    "rust-O2": ("rust", "rustc -g --edition=2021 -O"),
    "go_program": ("go", "go build -gcflags=-N"),
    "go_program-O2": ("go", "go build"),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_pytrace_agrees_with_the_program_or_says_that_it_does_not_know(tmp_path, name):
    language, command = COMMANDS[name][0], COMMANDS[name][1].split()
    if language == "go":
        require("go", "go", "version")
    else:
        require_toolchain(command[0], command[1:])
    outcome = compare(tmp_path, language, range(2), command)
    assert not outcome.wrong
    assert outcome.counts["right"] > max(100, outcome.counts["refused"])
