"""What a model fills in, and the keys that it reads."""
