"""Clusters that need not be subtrees: scoring them, moving rows between them, and merging them greedily."""
