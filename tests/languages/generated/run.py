"""Compare many seeds in each language, and give the share of answers that were refused."""

import argparse
import os
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from tests.languages.generated.comparing import GENERATORS, Outcome, compare
from tests.support import ROOT, succeeds, toolchain_works

SEEDS_A_PROGRAM = 5
LEVELS = ("-O0", "-O1", "-O2", "-O3", "-Os", "-Og")


def commands(language):
    """Each is a level of optimisation, and a compiler's command line."""
    if language == "go":
        compilers = [
            each for each in ("go", ROOT / ".cache/go/bin/go") if succeeds(each, "version")
        ]
        levels = {"-N -l": ["-gcflags=-N -l"], "-l": ["-gcflags=-l"], "default": []}
        return [
            (level, [go, "build", *flags]) for go in compilers for level, flags in levels.items()
        ]
    if language == "rust":
        compilers = dict.fromkeys(filter(None, map(shutil.which, ("rustc", "/usr/bin/rustc"))))
        return [
            (f"opt-level={level}", [rustc, "-g", "--edition=2021", f"-Copt-level={level}"])
            for rustc, level in product(compilers, "0123s")
        ]
    if language == "c":
        # Without SSE, clang spills a float as a double, and still describes it as a float.
        toolchains = [["gcc"], ["clang"], ["gcc", "-m32"], ["clang", "-m32", "-msse2"]]
    else:
        toolchains = [["g++"], ["clang++"], ["clang++", "-stdlib=libc++"], ["g++", "-m32"]]
    standard = ["-std=c++20"] * (language == "c++")
    working = [each for each in toolchains if toolchain_works(*each)]
    return [
        (level, [*each, "-g", "-w", level, *standard]) for each, level in product(working, LEVELS)
    ]


def one_program(language, first, command, keep):
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = compare(
                Path(folder), language, range(first, first + SEEDS_A_PROGRAM), command
            )
        except AssertionError as error:
            outcome = Outcome(wrong=[str(error)])
        if outcome.wrong and keep:
            shutil.copytree(folder, Path(keep, f"{language}{first}"), dirs_exist_ok=True)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", default=list(GENERATORS))
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--keep", metavar="FOLDER", help="for the programs that get wrong answers")
    parser.add_argument("--reasons", action="store_true", help="list the causes of refusals")
    options, is_right = parser.parse_args(), True
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for language in options.languages:
            every, by_level, reasons, jobs = commands(language), defaultdict(Counter), Counter(), []
            for first in range(options.first, options.first + options.seeds, SEEDS_A_PROGRAM):
                level, command = every[first // SEEDS_A_PROGRAM % len(every)]
                jobs.append(
                    (
                        level,
                        first,
                        command,
                        pool.submit(one_program, language, first, command, options.keep),
                    )
                )
            for level, first, command, job in jobs:
                outcome = job.result()
                by_level[level].update(outcome.counts, wrong=len(outcome.wrong))
                reasons += outcome.reasons
                if outcome.wrong:
                    is_right = False
                    print(f"{language}{first}:", *command, f"({len(outcome.wrong)} wrong)")
                    print(*(f"  {line}" for line in outcome.wrong[:3]), sep="\n", flush=True)
            for level, counts in {**by_level, "all": sum(by_level.values(), Counter())}.items():
                share = counts["refused"] / max(counts.total(), 1)
                said = f"{counts.total()} answers, {counts['wrong']} wrong, {share:.1%} refused"
                print(f"{language} {level}: {said}")
            for reason, count in reasons.most_common(12) if options.reasons else ():
                print(f"  {count} {reason}")
    return 0 if is_right else 1


if __name__ == "__main__":
    sys.exit(main())
