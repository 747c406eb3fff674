"""The weakest-link engine and its results. It sees a tree, and one number for each node."""
