"""Finite-element spaces, and the way from UFL forms to arrays."""
