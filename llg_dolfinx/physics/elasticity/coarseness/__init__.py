"""The check of how much too stiff linear elements make the body."""
