"""The contributions to the effective field, one a file."""
