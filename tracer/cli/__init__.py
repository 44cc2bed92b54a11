"""The `pytrace` command: flags -> one frozen configuration, and the wiring."""
