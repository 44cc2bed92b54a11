"""The ptrace loop, and the only code that changes what pytrace knows of its tracees.

A feature reads them through `tracees`, hears of their stops through `listeners`, and makes its
requests through `interface`. `modes` chooses how calls are observed, and `driver` runs a trace.
"""
