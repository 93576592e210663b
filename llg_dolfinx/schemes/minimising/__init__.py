"""The search for a stable state of rest."""
