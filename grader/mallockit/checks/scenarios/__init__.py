"""The traces that an allocator is put through."""
