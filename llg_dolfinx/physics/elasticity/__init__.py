"""The elastic body, and the strain or stress that a case prescribes in its place."""
