"""Eddy currents in conductors. `forms/induction.py` states their equations."""
