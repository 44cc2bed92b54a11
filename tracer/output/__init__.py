"""Events -> text, JSON Lines and the summary."""
