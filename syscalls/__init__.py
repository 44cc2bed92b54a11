"""System call decoding. It touches no process: callers pass registers and a memory reader."""
