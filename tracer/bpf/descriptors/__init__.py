"""What a descriptor refers to, copied in the kernel, so that `-y` and `-P` need no stop."""
