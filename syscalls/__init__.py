"""What a system call means. Pure: it is given numbers and a memory reader."""
