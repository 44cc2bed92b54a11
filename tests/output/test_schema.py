import ast
import json
import random

import jsonschema
import pytest

from syscalls.quoting import escape
from tests.report.logs import nested
from tests.support import FIXTURES, build, pytrace, trace


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(pytrace("--json-schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_real_logs_follow_the_schema(validator):
    triggers = ["--watch", "gCount do bt", "--break", "bump do print gCount", "-C", "-y", "-i"]
    records = trace(*triggers, "-e", "write=all", build("app")).records
    records += trace("-e", "none", build("behave/stopped_child", "-O1", "-w")).records
    records += map(json.loads, (FIXTURES / "logs/schema1.jsonl").read_text().splitlines())
    for record in records:
        validator.validate(record)
    assert len({record["type"] for record in records}) >= 11


def test_function_records_follow_the_schema(validator):
    calls = nested().of("function")
    for record in calls:
        validator.validate(record)
    assert {call.get("ret", "void") for call in calls if call["name"] in ("outer", "middle")} == {
        24,
        "void",
    }
    assert not validator.is_valid(calls[0] | {"depth": "1"})


def test_the_schema_admits_the_new_and_rejects_the_wrong(validator):
    common = {"time": 1.0, "pid": 1, "tid": 1}
    assert validator.is_valid({"type": "future", **common})
    assert validator.is_valid({"type": "exit", "code": 0, "extra": 1, **common})
    assert not validator.is_valid({"type": "exit", "code": "zero", **common})
    assert not validator.is_valid({"type": "syscall", **common})


@pytest.mark.parametrize("hexadecimal", [0, 1, 2])
def test_escaped_bytes_read_back_as_a_literal(hexadecimal):
    generator = random.Random(1)
    for _ in range(3000):
        data = bytes(generator.choices(b'\0\1\n\t\x1b\x7f\xff"\\078a ', k=generator.randrange(6)))
        text = escape(data, hexadecimal)
        assert text.isprintable()
        assert ast.literal_eval(f'b"{text}"') == data
