"""Stops -> events: which calls and signals to log, and what to say of them."""
