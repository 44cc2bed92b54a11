"""Every mode gives the same records, and they are what the program says that it did.

A seed gives a program and its triggers (`scenario.py`). The program works in *windows*: stretches
of one thread between two marker calls, in which no runtime library does anything. For each it keeps
an *account* in a shared file, which takes no call: its calls and their results, and each hit whose
condition holds, as its own compiler evaluates that. Each run's records are compared with that
account, and whole with those of the plainest mode (`checking.py`).

| To add | Edit |
| --- | --- |
| a mode | `modes.py`, and `evidence.py` for the proof that its fast path ran |
| a call | `calls.py` |
| a trigger | `watches.py`, `variables.py`, `breakpoints.py`, `functions.py` or `heap.py` |
| its place in a program | `targets.py` |
| a condition on calls | `call_triggers.py` |
| an operator | `expressions.py` |
| a language | `languages/`, and its runtime in `fixtures/differential/` |
"""
