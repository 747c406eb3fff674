"""Exact searches for nearest points: on a k-d tree, or through blocks of distances. Start at `choice.py`."""
