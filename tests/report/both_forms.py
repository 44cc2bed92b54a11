"""pytrace --json, which also writes the text of the very same run to the file in $TEXT."""

import os

from tracer.cli.main import main
from tracer.output.base import Output
from tracer.output.jsonlines import JsonOutput
from tracer.output.prefixes import PID_ALWAYS
from tracer.output.sink import Sink
from tracer.output.text import TextOutput
from tracer.session.outputs import Destination


class Both(Output):
    """Entries are not passed on, so that each call is on one line."""

    def __init__(self, outputs, sink, _):
        text = Sink(os.open(os.environ["TEXT"], os.O_WRONLY | os.O_CREAT), "text", owned=True)
        both = JsonOutput(sink), TextOutput(text, vars(outputs)["_config"].style, PID_ALWAYS)
        for name in ("emit", "call_finished", "function_finished", "flush", "close"):
            setattr(self, name, lambda *given, name=name: [getattr(o, name)(*given) for o in both])


if __name__ == "__main__":
    setattr(Destination, "_format", lambda *given: Both(*given))  # noqa: B010
    main()
