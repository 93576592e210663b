"""Pictures of what a stage found along its paths: dispersions, spectra, losses, and sweeps that turn."""
