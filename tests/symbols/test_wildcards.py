"""Wildcards against `fnmatch`, on names whose components are known because they were made here."""

import re
from fnmatch import fnmatchcase
from random import Random

import pytest

from tracer.symbols.wildcards import Wildcard, has_wildcard, is_file, is_module


def word(random):
    return random.choice("ab") + "".join(random.choices("ab_1", k=random.randrange(4)))


def blurred(random, text):
    """A pattern that matches the text more often than not."""
    choices = ([each] * 8 + ["?", "*", each + "*", "*?", "a"] for each in text)
    return "*" if random.random() < 0.2 else "".join(map(random.choice, choices))


def pattern_for(random, parts):
    patterns = [blurred(random, part) for part in parts[random.randrange(len(parts)) :]]
    if patterns[1:] and random.random() < 0.3:
        del patterns[random.randrange(len(patterns))]
    return patterns


def is_whole_match(parts, patterns):
    """A lone star stands for one component or more."""
    if not (parts and patterns):
        return not (parts or patterns)
    taken = range(1, len(parts) + 1) if patterns[0] == "*" else [1]
    rests = (is_whole_match(parts[count:], patterns[1:]) for count in taken)
    return fnmatchcase(parts[0], patterns[0]) and any(rests)


def in_cxx(random, parts):
    arguments = ("", "", "<int>", "<a::b, char*>", "<a<b> >")
    scopes = random.choice(("", "", "(anonymous namespace)::"))
    return scopes + "::".join(part + random.choice(arguments) for part in parts)


def in_rust(random, parts):
    if parts[1:] and random.random() < 0.5:
        return f"<{'::'.join(parts[:-1])}>::{parts[-1]}"
    return "::".join(parts) + random.choice(("", "::<u8>"))


def in_go(random, parts):
    if parts[2:] and random.random() < 0.5:
        return f"{'/'.join(parts[:-2])}.(*{parts[-2]}).{parts[-1]}"
    return ".".join(parts)


@pytest.mark.parametrize(("spelt", "separator"), [(in_cxx, "::"), (in_rust, "::"), (in_go, ".")])
def test_a_wildcard_matches_the_names_that_end_in_its_components(spelt, separator):
    random, matched = Random(1), 0
    for _ in range(1500):
        parts = [word(random) for _ in range(random.randint(1, 4))]
        patterns, name = pattern_for(random, parts), spelt(random, parts)
        pattern = separator.join(patterns)
        wildcard = Wildcard(pattern)
        expected = any(is_whole_match(parts[start:], patterns) for start in range(len(parts)))
        assert wildcard.matches(name) == expected, (pattern, name)
        assert has_wildcard(pattern) == bool({"*", "?"} & set(pattern)) and not has_wildcard(name)
        if expected:
            matched += 1
            # A search looks only at the names that these let through.
            assert any(wildcard.piece in part for part in parts), (pattern, name)
            assert any(part.startswith(wildcard.beginning) for part in parts), (pattern, name)
    assert 300 < matched < 1400


def test_a_wildcard_in_a_path_stays_in_its_component():
    random, matched = Random(2), 0
    for _ in range(1500):
        parts = [word(random) for _ in range(random.randint(0, 3))] + [word(random) + ".c"]
        patterns = pattern_for(random, parts)
        expected = all(map(fnmatchcase, parts[-len(patterns) :], patterns))
        path, wanted = "/" + "/".join(parts), random.choice(("", "./")) + "/".join(patterns)
        assert is_file(path, wanted) == expected, (path, wanted)
        matched += expected
    assert 300 < matched < 1400


def test_a_module_is_named_with_any_part_of_its_version():
    random, matched = Random(3), 0
    for _ in range(1500):
        pieces = ["lib" + word(random), "so", *random.choices(("1", "12"), k=random.randrange(3))]
        names = [".".join(pieces[:count]) for count in range(1, len(pieces) + 1)]
        name = random.choice(names)
        wanted = random.choice((name, name[:-1], blurred(random, name)))
        expected = any(fnmatchcase(each, wanted) for each in names)
        assert is_module(f"/usr/lib/{names[-1]}", wanted) == expected, (names[-1], wanted)
        matched += expected
    assert 300 < matched < 1400


def test_any_text_is_a_pattern():
    random, matched = Random(4), 0
    pieces = re.findall(r"\S+", r"a * * ? :: . / ( ) < > [ ] { \ + operator (*a) é")
    for _ in range(1000):
        pattern, name = ("".join(random.choices(pieces, k=random.randint(1, 6))) for _ in range(2))
        matched += Wildcard(pattern).matches(name) + is_file(name, pattern)
    assert matched > 10


def test_many_stars_do_not_take_exponential_time():
    """With backtracking, this would outlast any timeout."""
    assert not Wildcard("*a" * 30 + "*b").matches("a" * 90)
    assert not Wildcard("b" + "::*" * 30).matches("::".join("a" * 60))
    assert not is_file("a" * 90, "*a" * 30 + "*b")
