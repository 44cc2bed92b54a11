"""`until free` and `after free`: follow the allocator, and tie watches to its blocks."""
