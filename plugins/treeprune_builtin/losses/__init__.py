"""One loss in each public module; those with an underscore hold what several share."""
