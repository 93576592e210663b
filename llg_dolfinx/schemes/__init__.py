"""Time integrators, the control of their steps, and the minimiser."""
