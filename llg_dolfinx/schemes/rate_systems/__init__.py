"""The linear system that gives the rate of m in a step, in two equivalent forms."""
