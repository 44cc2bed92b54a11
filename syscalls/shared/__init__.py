"""Kinds and generated tables that more than one family uses."""
