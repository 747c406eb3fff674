"""The `treeprune` command."""
