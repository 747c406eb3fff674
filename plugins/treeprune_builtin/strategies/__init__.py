"""One strategy in each public module; those with an underscore hold its parts."""
