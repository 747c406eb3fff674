"""Checked, block-wise access to points and distances."""
