"""ELF and DWARF: names, types, lines and unwinding. Every file is untrusted."""
