"""Random variables, limit states and solvers. Internal: users reach them through `rsm`."""

# An unrelated project installs a package of the same name; `rsm` tells them apart by this.
DISTRIBUTION = "rsm-reliability"
