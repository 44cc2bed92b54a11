"""`--tips`"""

from __future__ import annotations

import random
import textwrap

from tracer.errors import UsageError
from tracer.recording.selection import INT_MAX, whole_number

_TIPS = (
    "--watch 'gCount if new < 0 do bt' logs just that change, with its stack.",
    "--watch 'c->fd at opened' watches that member of each object that opened() is given.",
    "--watch func::local watches a local variable in each call of its function.",
    "--on-signal 'SIGSEGV do history 20; bt' logs nothing until a crash, and then the last calls.",
    "pytrace-report --html run.html run.jsonl turns a --json log into a page to send on.",
    "As root, -p with -e stops only the calls that you asked for, so a server keeps its speed.",
    "-Z shows only the calls that fail, and -y the file behind each descriptor.",
    "-p PID --snapshot says what each thread of a hung process waits for, and who holds that.",
)
_WIDTH, _FULL_HEIGHT = 60, 5


def tip(settings: list[str]) -> str | None:
    """`settings` are the values of the flag: `[id:]N|random` and `[format:]none|compact|full`."""
    chosen, form = random.choice(_TIPS), "compact"
    for word in filter(None, ",".join(settings).lower().split(",")):
        word = word.removeprefix("id:").removeprefix("format:")
        if word in ("none", "compact", "full"):
            form = word
        elif (number := whole_number(word, 0, INT_MAX)) is not None:
            chosen = _TIPS[number % len(_TIPS)]
        elif word != "random":
            raise UsageError(f"--tips cannot be '{word}'; give a number, none, compact or full")
    lines = textwrap.wrap(chosen, _WIDTH)
    lines += [""] * (_FULL_HEIGHT - len(lines)) * (form == "full")
    rule = f"+{'-' * (_WIDTH + 2)}+\n"
    return (
        None
        if form == "none"
        else rule + "".join(f"| {line:{_WIDTH}} |\n" for line in lines) + rule
    )
