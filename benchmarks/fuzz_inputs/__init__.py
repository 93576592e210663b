"""Damaged inputs for the parsers of fields, expressions, cases, run folders and wall times."""
