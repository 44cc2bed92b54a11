"""Near names, for messages about a name that is not known."""

from collections.abc import Iterable


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """`; did you mean a or b?`, or nothing."""
    from difflib import get_close_matches

    # Case slips are the commonest, and names of a very different length are never near.
    by_lower = {other.lower(): other for other in known if abs(len(other) - len(name)) <= 4}
    near = [by_lower[match] for match in get_close_matches(name.lower(), by_lower, n=3)]
    return f"; did you mean {' or '.join(near)}?" if near else ""
