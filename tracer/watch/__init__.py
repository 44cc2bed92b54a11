"""Watches, and the engines that notice their changes: hardware, page and step."""
