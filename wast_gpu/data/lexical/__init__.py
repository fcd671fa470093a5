"""Word lists and dialect atlases."""
