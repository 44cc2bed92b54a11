"""The GDB remote serial protocol, served on a Unix socket."""
