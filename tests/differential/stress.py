"""Compare seed after seed, in each language and a sample of the modes, until the time is up.

PYTRACE_SEED=1 PYTRACE_MINUTES=5 python -m tests.differential.stress
python -m tests.differential.stress LANGUAGE SEED [MODE...]
"""

import os
import shutil
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from itertools import count
from random import Random

import pytest

from tests.differential import modes, running
from tests.differential.checking import check
from tests.differential.languages import LANGUAGES
from tests.differential.scenario import Scenario
from tests.support import require_bpf

_MOST_FAILURES = 10


def sampled_modes(scenario, has_bpf):
    """The hardware engine with BPF has most of the fast paths, so it gets the most runs."""
    random = Random(f"modes {scenario.language.name} {scenario.seed}")
    suitable = [mode for mode in modes.ALL if mode.suits(scenario)]
    chosen = []
    for engine, wants_bpf in (("hardware", True),) * 2 + (("hardware", False),):
        alike = [m for m in suitable if m.engine == engine and (m.kernel == "bpf") == wants_bpf]
        chosen.append(random.choice(alike))
    for engine in ("page", "step"):
        alike = [mode for mode in suitable if mode.engine == engine]
        chosen += random.sample(alike, min(len(alike), 1))
    # A ring holds back the notes that tell when an attach is complete.
    launched = [m for m in suitable if (m.engine, m.start) == ("hardware", "launched")]
    rings = [mode._replace(log=log) for mode in launched for log in ("tail", "history")]
    chosen.append(random.choice([mode for mode in rings if mode.suits(scenario)]))
    return [mode for mode in chosen if has_bpf or mode.kernel != "bpf"]


def compare(language, seed, has_bpf, names=()):
    """Returns the tally, and the text of a failure. A failure leaves its program behind."""
    scenario = Scenario(LANGUAGES[language], seed)
    try:
        tally = check(scenario, [*map(modes.mode, names)] or sampled_modes(scenario, has_bpf))
    except pytest.skip.Exception as skip:
        return Counter({f"skipped: {skip.msg}": 1}), ""
    except Exception as error:
        lines = traceback.format_exception(error, limit=0 if hasattr(error, "__notes__") else None)
        return Counter(failures=1), f"FAILED {language} {seed}: {''.join(lines)}"
    if not names:
        shutil.rmtree(running.built(scenario).parent)
        shutil.rmtree(running.source_of(scenario).parent)
    return tally, ""


def outcomes(has_bpf):
    first = int(os.environ.get("PYTRACE_SEED", 1))
    deadline = time.monotonic() + 60 * float(os.environ.get("PYTRACE_MINUTES", 5))
    jobs = ((language, seed) for seed in count(first) for language in LANGUAGES)
    workers = len(os.sched_getaffinity(0))
    with ProcessPoolExecutor(workers) as pool:
        pending, seed = set(), first
        while pending or time.monotonic() < deadline:
            while len(pending) < workers and time.monotonic() < deadline:
                language, seed = next(jobs)
                pending.add(pool.submit(compare, language, seed, has_bpf))
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    print(f"seeds {first} to {seed}")


def main(arguments):
    total, has_bpf = Counter(), True
    try:
        require_bpf()
    except pytest.skip.Exception as skip:
        print(f"skipped: {skip.msg}")
        has_bpf = False
    if arguments:
        results = [compare(arguments[0], int(arguments[1]), has_bpf, arguments[2:])]
    else:
        results = outcomes(has_bpf)
    for tally, failure in results:
        total += tally
        if failure:
            print(failure, flush=True)
        if total["failures"] >= _MOST_FAILURES:
            break
    programs, runs, records, failures = (
        total.pop(name, 0) for name in ("programs", "runs", "records", "failures")
    )
    print(
        f"{programs} programs, {runs} runs and {records} records agreed; {failures} programs failed"
    )
    for name, number in sorted(total.items()):
        print(f"{number:10} {name}")
    return 1 if failures or not programs else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
