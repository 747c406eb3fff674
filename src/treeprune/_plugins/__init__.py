"""Losses and strategies: their interfaces, their forms, and the registry of names."""
