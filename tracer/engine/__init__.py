"""The waitpid loop, and the threads, processes and address spaces that it drives."""
