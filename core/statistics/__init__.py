"""Statistics that accumulate block by block, and measures of trust."""
