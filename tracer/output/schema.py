"""The JSON Schema of a log's lines, derived from the event types."""

from __future__ import annotations

from typing import Any

import msgspec

from tracer.events import SCHEMA, Record


def log_schema() -> dict[str, Any]:
    derived = msgspec.json.schema(Record)
    known = sorted(derived.pop("discriminator")["mapping"])
    # Later versions may add record types, and their logs must still validate.
    derived["$defs"]["FutureEvent"] = {
        "description": "A record of a type that this version does not know.",
        "type": "object",
        "properties": {
            "type": {"type": "string", "not": {"enum": known}},
            "time": {"type": "number"},
            "pid": {"type": "integer"},
            "tid": {"type": "integer"},
        },
        "required": ["type", "time", "pid", "tid"],
    }
    derived["anyOf"].append({"$ref": "#/$defs/FutureEvent"})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"One line of a pytrace log, schema {SCHEMA}",
        **derived,
    }
