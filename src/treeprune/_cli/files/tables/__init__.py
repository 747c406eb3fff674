"""From cells to a table of items: its header, its ids and its features. Start at `table.py`."""
