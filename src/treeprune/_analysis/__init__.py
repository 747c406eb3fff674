"""What is built on pruning: comparing strategies, choosing k, judging clusters, building trees."""
