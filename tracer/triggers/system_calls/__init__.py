"""`--on-syscall`: conditions and actions on system calls."""
