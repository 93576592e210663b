"""The electric field that the elastic body carries, and the electrodes that drive it."""
