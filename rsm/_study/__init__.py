"""Study files: their keys, and running what they ask for."""
