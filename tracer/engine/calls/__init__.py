"""Observe system calls: turn a stop, or a copy that BPF has made, into one `SystemCall`."""
