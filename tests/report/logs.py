"""Logs that several tests read."""

import json
from functools import cache

from tests.support import build, trace

NAMES = "main outer middle leaf factorial jumper awkward varied task split become"
TRACED = [f"--func={name}" for name in NAMES.split()]


@cache
def nested(*arguments):
    return trace("-e", "write,execve", *TRACED, build("functions/nested"), *arguments)


def log_of(records):
    stamped = ({"time": 100 + n / 1000, "pid": 1, "tid": 1} | r for n, r in enumerate(records))
    return "".join(json.dumps(record) + "\n" for record in stamped)


def function(name, time, duration, **fields):
    common = {"type": "function", "id": 1, "args": {}, "depth": 0}
    return common | {"name": name, "time": time, "duration": duration} | fields
