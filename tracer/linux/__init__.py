"""What Linux offers a tracer: ptrace, tracee memory, /proc and seccomp."""
