"""Losses that need only sums over a cluster's rows: the base classes that users subclass, and what serves them."""
