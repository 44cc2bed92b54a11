"""Build a generated program, and compare what pytrace says of it with what it says itself."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from tests.languages.generated.c import C, Cxx
from tests.languages.generated.go import Go
from tests.languages.generated.rust import Rust
from tests.support import BUILT, run, trace

GENERATORS = {"c": C, "c++": Cxx, "rust": Rust, "go": Go}


@dataclass
class Outcome:
    """`counts` has how many answers were right and how many were refused."""

    counts: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)
    reasons: Counter = field(default_factory=Counter)


def built(folder, language, seeds, command):
    """The program, its functions, and the number of each marked line."""
    generator = GENERATORS[language]
    parts = [generator(seed).write() for seed in seeds]
    declarations = [line for part in parts for line in part.declarations]
    main = generator.main([call for part in parts for call in part.calls])
    source, program = folder / f"app{generator.suffix}", folder / "app"
    source.write_text("\n".join([generator.prologue, *declarations, main, ""]))
    environment = os.environ | {"GOCACHE": str(BUILT / "go")}
    made = run([*command, "-o", program, source], env=environment, cwd=folder)
    assert made.returncode == 0, made.stderr[:300]
    lines = enumerate(source.read_text().splitlines(), 1)
    marks = {line.partition("// ")[2]: f"{source.name}:{n}" for n, line in lines if "// " in line}
    return program, [function for part in parts for function in part.functions], marks


def truth_of(output):
    """By function: the count of its calls, and each leaf's value in each call."""
    said = defaultdict(lambda: defaultdict(list))
    for name, key, value in map(str.split, output.splitlines()):
        said[name][key].append(value)
    return said


def questions(leaf, values):
    """Expressions with their answer in each call. What prints as a number must compare as it."""
    text, first = leaf.in_pytrace, values[0]
    if leaf.kind == "text":
        return {text: values, f'{text} == "{first}"': [value == first for value in values]}
    numbers = list(map(Fraction, values))
    return {
        text: numbers,
        f"{text} == {first}": [number == numbers[0] for number in numbers],
        f"{text} > {first}": [number > numbers[0] for number in numbers],
    }


def answer(hit, text, like):
    """None if pytrace says that it does not know."""
    shown = hit["values"] | hit.get("shown", {})
    value, subject = shown[text], shown[re.sub(r" (==|>) \S+$", "", text)]
    if str(subject).startswith("0x"):
        return None  # rustc has described a reference as a raw pointer, and pytrace shows that.
    if value is None or (isinstance(value, str) and re.match(r"<.*>$", value)):
        return None
    if isinstance(like, Fraction) and not isinstance(value, bool):
        # A float is shown by the fewest digits that tell it from its neighbours.
        is_number = re.fullmatch(r"-?[\d.]+", str(value))
        return Fraction(round(Fraction(str(value)) * 8), 8) if is_number else value
    return value.strip('"') if isinstance(like, str) and isinstance(value, str) else value


def compare(folder, language, seeds, command):
    program, functions, marks = built(folder, language, seeds, command)
    truth, triggers = truth_of(run([program]).stdout), []
    for function in functions:
        said = truth[function.name]
        asked = [questions(leaf, said[str(n)]) for n, leaf in enumerate(function.leaves)]
        places = {
            function.location: asked[: function.of_arguments],
            marks[f"before {function.name}"]: asked,
            marks[f"after {function.name}"]: asked,
        }
        calls = int(said["calls"][0])
        for place, groups in places.items():
            # The limit on a trigger's length takes a few at a time.
            for start in range(0, len(groups), 6):
                expected = {
                    text: each
                    for group in groups[start : start + 6]
                    for text, each in group.items()
                }
                triggers.append((function.name, place, calls, expected))
    flags = [f"--break={place} do print {'; print '.join(each)}" for _, place, _, each in triggers]
    result = trace("-e", "none", "-e", "signal=none", *flags, program)
    assert result.returncode == 0, result.stderr
    assert truth_of(result.stdout) == truth
    outcome, hits = Outcome(), defaultdict(list)
    for hit in result.of("break"):
        hits[hit["id"]].append(hit)
    for number, (name, place, calls, expected) in enumerate(triggers, 1):
        if len(hits[number]) != calls:
            outcome.wrong.append(f"{name} at {place}: {len(hits[number])} hits for {calls} calls")
            continue
        for text, values in expected.items():
            for hit, value in zip(hits[number], values, strict=True):
                found = answer(hit, text, value)
                outcome.counts["refused" if found is None else "right"] += found in (None, value)
                if found not in (None, value):
                    outcome.wrong.append(f"{name} at {place}: {text} is {value}, not {found}")
    for reason in re.findall(r"failed: (?:'.*?' (?:has no value: )?)?(.*)", result.notes()):
        outcome.reasons[re.sub(r"0x\w+|'.*?'|\d+", "_", reason)[:90]] += 1
    return outcome
