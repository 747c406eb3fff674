"""From cells to distances, written as a matrix or as a list of pairs. Start at `matrix.py`."""
