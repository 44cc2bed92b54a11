"""Hide from the program that being traced wakes its calls and slows its signals."""
