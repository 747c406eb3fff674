"""What is built on pruning: comparing strategies, choosing k, and judging clusters."""
