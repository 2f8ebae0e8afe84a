"""What makes a model the same model, so that stored runs are reused but never stale."""
