"""Attach to running processes, detach from them, and clean up after a tracer that died."""
