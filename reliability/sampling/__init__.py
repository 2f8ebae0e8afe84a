"""What the sampling solvers share: densities, chains, and running means with their errors."""
