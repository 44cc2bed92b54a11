"""Small eBPF programs that keep needless stops from the loop. They never make a record."""
