"""Files as people save them, from bytes to checked numbers."""
