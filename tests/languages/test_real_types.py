"""Layouts and types that only the debug information, a vtable or the runtime can tell."""

import re

import pytest

from tests.languages.support import at, printed, watched
from tests.support import IS_AARCH64, build, run, trace

OBJECTS, GO = "languages/objects.cpp", "languages/runtime_types.go"
CXX_BUILDS = [
    pytest.param("g++", ("-O0",), id="g++"),
    pytest.param("g++", ("-O0", "-fno-rtti", "-mthumb" if IS_AARCH64 else "-m32"), id="i386"),
    pytest.param("clang++", ("-O0",), id="clang"),
    pytest.param("clang++", ("-O0", "-stdlib=libc++"), id="libc++"),
]
CXX_VALUES = {
    "*circle": "Circle{tag=3, id=1, radius=5}",
    "referred": "Circle{tag=3, id=1, radius=5}",
    "owned": "ADDRESS => Circle{tag=3, id=1, radius=5}",
    "circle->radius + square->side + owned->radius": 14,
    "square->radius": "it is a Square, which has no member 'radius'",
    "dynamic_cast<Circle *>(circle)->tag": 3,
    "dynamic_cast<Named *>(circle)->tag": 3,
    "dynamic_cast<Circle *>(square) == nullptr": True,
    "dynamic_cast<Square *>(square)->side": 4,
    "headers[1].length": 1500,
    "lines[1].value": 5,
    "weights[1]": 2.5,
    "*in_vector": 2,
    "in_vector[1] + (in_vector - vector.begin())": 4,
    "in_list": "ADDRESS => 5",
    "*in_forward + *in_deque + *in_set": 26,
    "in_map->first + in_map->second": 22,
    "in_map != map.end() && missing == map.end()": True,
    "in_set == set.begin() && in_list != list.end()": True,
    "map.begin()->second": 10,
    "in_weights->second": 2.5,
    "*in_bits": True,
    "*last_of_vector + *last_of_list + *last_of_deque": 19,
    "last_of_map->second": 30,
    "in_list + 1": "only *, -> and == apply to that iterator",
    "last_of_vector == vector.rbegin() && last_of_vector != vector.rend()": True,
    "last_of_map.base() == map.end() && last_of_list.base() != list.begin()": True,
    "dynamic_cast<const Circle &>(referred).radius": 5,
    "wrapper + 1": 2,
    "wide": '"widé"',
    'narrower == u"utf16"': True,
}
RUST_VALUES = {
    "price": "10",
    "price > 15 || other != 10 || flag": False,
    "price == other && price == &10": True,
    "price + other": 20,
    "boxed * 2.0 + counted": 2.0,
    "numbers[price - 9]": 2,
    "price as i64 + counted as i64": 7,
    "dog": "Dog { legs: 4 }",
    "(*dog).legs + spider.eyes": 10,
    "bytes": "Packet { id: 7, kind: 1, body: [1, 2, 3] }",
    "points.body": "[Point { x: 1, y: 2 }]",
    "nested.body.body": "[5, 6]",
    "carried": "Packet { id: 9, kind: 1, body: Dog { legs: 3 } }",
    "span": "Span { data_ptr: 0x0, length: 2 }",
    "sure": "Ok(8)",
    "failed": "Err(None)",
    "in_slice": "[2, 3]",
    "in_text": '"éllo"',
    "in_sorted": "{27: 729, 28: 784, 29: 841}",
    "in_hashed": "[1, 1, 1]",
    "keys.len()": 30,
}
GO_VALUES = {
    "token": 'main.Token{str: "hello world", len: 3}',
    "failure.(*Failure).code": 5,
    "failure.(*main.Failure) != nil": True,
    "plain.(*Failure)": "it holds *errors.errorString now",
    'failure.(type) == "*main.Failure"': True,
    "*holder.(Holder).only[0] + *padded.only": 14,
    "number.(int) == number": True,
    "number == holder || failure == number": False,
    "large[1].at[39]": 9,
    "large[2].at[39]": 0,
    'names["z"] == "" && !names.contains("z")': True,
    "pointers[&token] - pointers[twin]": 1,
    "outer.Depth": "main.Outer has no member 'Depth'; its members are Inner",
}


@pytest.mark.parametrize(("compiler", "flags"), CXX_BUILDS)
def test_cxx(compiler, flags):
    program = build(OBJECTS, *flags, compiler=compiler)
    assert printed(program, at(OBJECTS, "// ready"), CXX_VALUES) == CXX_VALUES
    of_template = {"Low": -3, "Strict": True, "sizeof(T)": 2}
    assert printed(program, at(OBJECTS, "// checks"), of_template) == of_template


def test_a_condition_on_a_member_of_the_real_class():
    condition = "draw if dynamic_cast<Square *>(shape) && shape->side == 4 do print *shape"
    result = trace("-e", "none", "--break", condition, build(OBJECTS, "-O0"))
    assert [hit["shown"] for hit in result.of("break")] == [{"*shape": "Square{id=1, side=4}"}]


def test_rust():
    fixture = "languages/pointers.rs"
    program = build(fixture, "--edition=2021")
    assert printed(program, at(fixture, "// ready"), RUST_VALUES) == RUST_VALUES


def test_rust_s_lazy_values():
    fixture = "languages/lazy.rs"
    build("languages/pointers.rs", "--edition=2021")
    if int(re.search(r" 1\.(\d+)", run(["rustc", "--version"]).stdout)[1]) < 80:
        pytest.skip("not installed: rustc 1.80 or later")
    program = build(fixture, "--edition=2021")
    before = dict.fromkeys(("LIMIT", "NAME", "cell", "once"), "<uninit>")
    before["DEPTH"] = "this thread has not initialised it yet"
    after = {"LIMIT": "5", "*LIMIT > 4": True, "NAME": '"set"', "cell + once + DEPTH": 19}
    assert printed(program, at(fixture, "// before"), before) == before
    assert printed(program, at(fixture, "// after"), after) == after
    assert watched(program, "LIMIT") == ["LIMIT: <uninit> -> 5"]


def test_of_a_go_program():
    program = build(GO, "-gcflags=-N -l")
    assert printed(program, at(GO, "// ready"), GO_VALUES) == GO_VALUES
    generic = {"*item": 1000, "*items[0]": 7}
    assert printed(program, at(GO, "// keeps"), generic) == generic


@pytest.mark.parametrize("flags", [(), ("-gcflags=-N -l",)], ids=["optimised", "plain"])
def test_the_goroutine(flags):
    trigger = "main.work if runtime.curg.goid == 1 do print runtime.curg.goid"
    result = trace("-e", "none", "--break", trigger, "--break", "main.work", build(GO, *flags))
    assert [hit["id"] for hit in result.of("break")] == [2, 1, 2]
    assert result.of("break")[1]["values"] == {"runtime.curg.goid": 1}


def test_fortran_strings():
    fixture = "languages/strings.f90"
    found = printed(build(fixture), at(fixture, "! shows"), ["text", "entry%name", "lines"])
    # gfortran 12 does not describe such an array at all.
    assert found.pop("lines") in (
        '["ab", "cd"]',
        "its value is unknown: the compiler has not described its type",
    )
    assert found == {"text": '"passed"', "entry%name": '"member"'}
