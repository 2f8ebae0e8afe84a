"""From capacity, demand and hazard to failure rates and costs."""
