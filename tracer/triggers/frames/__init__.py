"""Follow calls of functions to their end, for `--func`, `:return`, locals and the allocator."""
