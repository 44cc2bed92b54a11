"""The ptrace loop, and the only code that changes what pytrace knows of its tracees.

A feature reads them through `views`, hears of their stops through `handler`, and makes its
requests through `interface`. A run is started and ended through `driver`.
"""
