"""Written by `make tables`."""
