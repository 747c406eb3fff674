"""From bytes to text, to cells, to numbers. The readers of tables, distances and trees all build on this."""
