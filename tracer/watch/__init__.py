"""Watches, and the methods that notice their changes: hardware, page and step."""
