"""The `Tree`, and the readers that build one from other forms."""
