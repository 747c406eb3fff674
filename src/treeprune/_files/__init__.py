"""Reading users' files: from bytes, to text, to cells, to numbers and trees."""
