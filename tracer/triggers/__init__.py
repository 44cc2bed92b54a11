"""Triggers: breakpoints, conditions and actions."""
