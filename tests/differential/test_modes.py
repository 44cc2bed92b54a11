"""A fixed sample of seeds and modes. `make stress-modes` goes through the others."""

import pytest

from tests.differential.checking import check
from tests.differential.languages import LANGUAGES
from tests.differential.modes import mode
from tests.differential.scenario import Scenario
from tests.support import IS_AARCH64, TIMEOUT, require_bpf

# `Traits` says what the factors of a seed mean.
QUICK = [
    ("c", 2, "hardware-seccomp-stops-some-launched page-seccomp-stops-all-attached"),
    ("c", 4, "hardware-bpf-capture-all-launched hardware-bpf-tinyring-some-attached"),
    ("c++", 1, "hardware-bpf-late-all-attached page-bpf-capture-some-launched"),
    ("c++", 5, "step-seccomp-stops-some-launched"),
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
]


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
    has_bpf_conditions = any((each.engine, each.kernel) == ("hardware", "bpf") for each in modes)
    if has_bpf_conditions and not (scenario.traits.has_large or IS_AARCH64):
        assert tally["conditions of --watch in the kernel"], tally
        captures = any((each.engine, each.capture) == ("hardware", "capture") for each in modes)
        assert tally["hits of --watch captured by BPF"] or not captures, tally
