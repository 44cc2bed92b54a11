"""A live process seen through its symbols: libraries, stacks and variables."""
