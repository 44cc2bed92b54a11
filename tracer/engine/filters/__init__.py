"""BPF and seccomp, which keep needless stops from the loop or copy what a stop would read."""
