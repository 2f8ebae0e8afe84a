"""The solvers, one a file. Each sees only a `Problem`."""
