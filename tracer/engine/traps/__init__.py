"""Trap instructions, debug registers and single steps, and the signals that they raise."""
