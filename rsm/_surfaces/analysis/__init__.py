"""What can be asked of a fitted surface of any kind."""
