"""The refined surface of format version 1, which the quadratic strategy of `refine` also makes."""
