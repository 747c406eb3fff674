"""One strategy in each module, or in a package where it has several parts."""
