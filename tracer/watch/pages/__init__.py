"""Watching by page protection. Watched pages stay closed, and pytrace makes the stores to them."""
