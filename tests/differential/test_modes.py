"""A fixed sample of seeds and modes. `make stress-modes` goes through the others."""

import pytest

from tests.differential.checking import check
from tests.differential.evidence import has_uprobes
from tests.differential.languages import LANGUAGES
from tests.differential.modes import mode
from tests.differential.scenario import Scenario
from tests.support import IS_AARCH64, TIMEOUT, require_bpf

# `Traits` says what a seed's factors and remainders mean.
QUICK = [
    ("c", 2, "hardware-seccomp-stops-some-launched page-seccomp-stops-all-attached"),
    ("c", 4, "hardware-bpf-capture-all-launched hardware-bpf-tinyring-some-attached"),
    ("c++", 1, "hardware-bpf-late-all-attached page-bpf-capture-some-launched"),
    ("c++", 5, "step-seccomp-stops-some-launched"),
    ("c++", 37, "hardware-bpf-capture-some-launched hardware-bpf-capture-all-launched-history"),
]
THOROUGH = [
    ("c", 3, "hardware-bpf-preempting-some-launched hardware-bpf-tinyring-all-attached"),
    ("c", 10, "step-bpf-capture-all-attached"),
    ("c++", 6, "hardware-seccomp-stops-all-launched page-ptrace-stops-some-attached"),
    ("rust", 1, "hardware-bpf-preempting-all-launched hardware-bpf-stops-some-attached"),
    ("rust", 2, "hardware-bpf-tinyring-all-attached hardware-bpf-late-some-launched"),
    ("rust", 15, "page-seccomp-stops-some-launched step-ptrace-stops-all-launched"),
    # Stores that leave an array as it was.
    ("rust", 248, "page-seccomp-stops-some-launched"),
    ("go", 1, "hardware-bpf-capture-all-launched hardware-bpf-tinyring-some-attached"),
    ("go", 3, "hardware-seccomp-stops-some-launched page-seccomp-stops-all-attached"),
    ("go", 10, "step-seccomp-stops-some-attached"),
    # Functions, matched calls and a heap block.
    ("c", 241, "hardware-bpf-capture-matched-attached hardware-bpf-late-all-launched-tail"),
    ("c", 127, "hardware-seccomp-stops-matched-launched page-seccomp-stops-some-attached"),
    ("c", 7, "hardware-bpf-capture-all-launched hardware-seccomp-stops-some-launched-history"),
    ("c++", 283, "hardware-bpf-tinyring-all-attached hardware-seccomp-stops-some-attached"),
    ("rust", 32, "hardware-bpf-capture-some-launched hardware-seccomp-stops-all-launched-tail"),
    ("go", 32, "hardware-bpf-capture-matched-launched hardware-seccomp-stops-some-attached"),
]
# What these programs were chosen for: kinds of record, and then paths that need uprobes.
CHOSEN_FOR = {
    ("c++", 37): (
        ["function that was left", "hit at a return", "hit after free", "matched call"],
        ["entries sampled by uprobes", "the allocator sampled by uprobes"],
    ),
    ("c", 241): (["hit until free", "nested function"], ["results tested by uprobes"]),
    ("c++", 283): (["function that was left"], []),
}


def cases(rows, *marks):
    for language, seed, names in rows:
        modes = [mode(name) for name in names.split()]
        name = f"{language}{'_program' * (language == 'go')}-{seed}-{modes[0].kernel}"
        yield pytest.param(LANGUAGES[language], seed, modes, id=name, marks=marks)


@pytest.mark.timeout(4 * TIMEOUT)
@pytest.mark.parametrize(
    ("language", "seed", "modes"), [*cases(QUICK), *cases(THOROUGH, pytest.mark.thorough)]
)
def test_every_mode_gives_the_records_that_the_program_expects(language, seed, modes):
    if any(each.kernel == "bpf" for each in modes):
        require_bpf()
    scenario = Scenario(language, seed)
    tally = check(scenario, modes)
    assert tally["watch"], tally
    kinds, paths = CHOSEN_FOR.get((language.name, seed), ([], []))
    if not scenario.traits.is_32_bit:
        assert all(tally[name] for name in kinds + paths * has_uprobes()), tally
    has_bpf_conditions = any((each.engine, each.kernel) == ("hardware", "bpf") for each in modes)
    if has_bpf_conditions and not (scenario.traits.has_large or IS_AARCH64):
        assert tally["conditions of --watch in the kernel"], tally
        captures = any((each.engine, each.capture) == ("hardware", "capture") for each in modes)
        assert tally["hits of --watch captured by BPF"] or not captures, tally
