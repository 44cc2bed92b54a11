"""`--snapshot`: what each thread of a running process does now, and what it waits for."""
