"""Triggers made from known parts parse into those parts, and damaged ones are refused in a line."""

import re
from collections import Counter
from random import Random
from signal import Signals

import pytest
from msgspec.structs import replace

from tracer.arch import native
from tracer.errors import UsageError
from tracer.expressions import syntax
from tracer.triggers.grammar import WATCH_KINDS, Location, parse_triggers

KINDS = (*WATCH_KINDS, "break", "hbreak", "tbreak", "func", "on-signal", "on-syscall")
# Some begin like the grammar's own words.
FUNCTIONS = """
    f main _start iffy done at_exit until_then after free returns returned ns::f ::f A::~A
    Bank::* parse_? *_init* ?etc * *::get a::*::b Box<int>::get Box<Box<int>>::* get<char*>
    f(int) f(char*) A::operator+ A::operator() A::operator* A::operator[] main.f main.* main.(*T).m
    net/http.Get main.f.func1 f.cold name[abi:cxx11] café
""".split()  # noqa: SIM905
FUNCTIONS += ["f(int, char *)", "A::get() const", "<A as B>::f", "(anonymous namespace)::f"]
FILES = ("a.c", "src/a-b.cpp", "../a.rs", "*.c", "libssl.so*", "libc.so.6", "libz", "libstdc++.so")
EXPRESSIONS = ("n", "p->next", "*ret", "ret->cents", "t[3]", "$ret", "until", "after", "free")
CONDITIONS = ("ret < 0", "errno == ENOENT", "duration > 10ms", "$duration >= 1.5s && n", "free")
ACTIONS = ("bt", "bt 3", "history 20", "print args", "print locals", "print ret", "kill")
CALLS = ("fsync", "openat", "write", "close", "dup3")
SIGNALS = ("SIGSEGV", "SIGABRT", "SIGUSR1", "SIGTERM")
DAMAGE = (
    *"""
    : :: :return return + +4 +0x * ? , ; ' " ( ) < > [ ] @ % ! / /( \\ $ . 0 08 99999999999 é \0
    at if do until after free 10ms 1e999s 5xs SIGKILL %file all none operator
    """.split(),  # noqa: SIM905
    " ",
    "\n",
)


def location(random, is_whole):
    """Its text and its meaning."""
    function, file = random.choice(FUNCTIONS), random.choice((None, None, *FILES))
    if not is_whole and file and "*" not in file and random.random() < 0.1:
        return f"{file}:12", Location(file=file, line=12)
    if function.startswith("::"):
        file = None
    written = f"'{function}'" if random.random() < 0.1 else function
    text, meaning = f"{file}:{written}" if file else written, Location(function, file)
    ending = "" if is_whole else random.choice(("", ":return", "+4", "+0x1c", "+0"))
    if ending == ":return":
        return text + ending, replace(meaning, is_return=True)
    # A sign would be part of an operator's name, or of an address such as `*name+4`.
    if ending and "operator" not in written and not text.startswith("*"):
        return text + ending, replace(meaning, offset=int(ending, 0))
    return text, meaning


def made_up(random):
    """A kind, the words of a trigger, and some of the fields that it must have."""
    kind, fields = random.choice(KINDS), {"lifetime": "", "site": None}
    comma = random.choice((",", ", "))
    if kind in WATCH_KINDS:
        words = [random.choice(EXPRESSIONS)]
        if random.random() < 0.8:
            fields["site_text"], fields["site"] = location(random, is_whole=False)
            fields["lifetime"] = lifetime = random.choice(("", "until", "after"))
            words += ["at", fields["site_text"], *[lifetime, "free"] * bool(lifetime)]
    elif kind == "on-signal":
        names = random.sample(SIGNALS, random.randint(1, 3))
        fields["signals"] = {Signals[name] for name in names}
        forms = ((name, name[3:], name.lower(), str(int(Signals[name]))) for name in names)
        words = [comma.join(map(random.choice, forms))]
    elif kind == "on-syscall":
        names, is_negated = random.sample(CALLS, random.randint(1, 3)), random.random() < 0.2
        fields["calls"] = {name for name in CALLS if (name in names) != is_negated}
        words = ["!" * is_negated + comma.join(names)]
    else:
        text, fields["subject"] = location(random, is_whole=kind == "func")
        words = [text]
    fields["text"], fields["condition"] = words[0], random.choice((None, *CONDITIONS))
    fields["actions"] = actions = random.sample(ACTIONS, random.randint(0, 2))
    words += ["if", fields["condition"]] * bool(fields["condition"])
    return kind, words + ["do", "; ".join(actions)] * bool(actions), fields


def fields_of(trigger, names):
    condition = trigger.condition
    # `*name` is an address too.
    places = {name: getattr(trigger, name) for name in ("subject", "site")}
    special = {
        **{n: replace(p, address=None) for n, p in places.items() if isinstance(p, Location)},
        "calls": {name for name in CALLS if trigger.calls.has(native().abis[0], name)},
        "condition": condition.text if isinstance(condition, syntax.Written) else condition,
        "actions": [f"{a.name} {a.text or a.number or ''}".strip() for a in trigger.actions],
    }
    return {name: special.get(name, getattr(trigger, name)) for name in names}


def test_a_trigger_parses_into_the_parts_that_it_was_made_of():
    random, wrong = Random(1), []
    for _ in range(1500):
        kind, words, fields = made_up(random)
        text = random.choice((" ", "  ", "\t")).join(words)
        try:
            (trigger,) = parse_triggers([(kind, text)])
            found = fields_of(trigger, fields)
        except UsageError as error:
            found = str(error)
        if found != fields:
            wrong.append((text, found))
    assert not wrong, min(wrong, key=lambda each: len(each[0]))


def damaged(random, text):
    for _ in range(random.randint(1, 3)):
        at = random.randint(0, len(text))
        end = at + random.choice((0, 0, 1, 4, len(text)))
        text = text[:at] + random.choice(("", *random.sample(DAMAGE, 3))) + text[end:]
    return text


@pytest.mark.parametrize("seed", [2, pytest.param(3, marks=pytest.mark.thorough)])
def test_a_damaged_trigger_is_parsed_or_refused_in_one_line_with_its_column(seed):
    random, parsed, refused = Random(seed), Counter(), Counter()
    for _ in range(1500 if seed == 2 else 60_000):
        kind, words, _ = made_up(random)
        text = damaged(random, " ".join(words))
        try:
            parse_triggers([(kind, text)])
            parsed[kind] += 1
        except UsageError as error:
            column = re.fullmatch(rf"--{kind} '.*': .+ at column (\d+); .+", str(error))
            assert column and 1 <= int(column[1]) <= len(text) + 1, (kind, text, str(error))
            refused[kind] += 1
    assert all(parsed[kind] > 10 and refused[kind] > 10 for kind in KINDS), (parsed, refused)
