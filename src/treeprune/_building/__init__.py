"""Building a tree from data: one file for each family of linkages, and their table in `build.py`."""
