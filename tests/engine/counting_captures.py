"""Run pytrace, and add a byte to the file that CAPTURED names for each call that it captures."""

import os

from tracer.cli.main import main
from tracer.engine.listeners import CallListener, Interest, Need
from tracer.session.wiring import Wiring


class Tally(CallListener):
    interests = (Interest(Need.IF_OBSERVED),)

    def call_exited(self, thread, call):
        if call.is_captured:
            with open(os.environ["CAPTURED"], "ab") as file:
                file.write(b".")


def wire_and_count(wiring, config, engine, *others, wire=Wiring.__init__):
    engine.run.add_listener(Tally())
    wire(wiring, config, engine, *others)


Wiring.__init__ = wire_and_count
main()
