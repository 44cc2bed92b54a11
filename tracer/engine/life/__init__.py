"""A process's life: its launch, its threads and children, execve, and its end."""
