"""The case on its mesh: fields, the terms that load them, and the subsystems that follow m."""
