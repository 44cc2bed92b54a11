"""The parts of the code that `descriptor_program.py` emits, and the layout of what it copies."""
