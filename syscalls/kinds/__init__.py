"""Kinds of argument that need code of their own, one topic a module."""
