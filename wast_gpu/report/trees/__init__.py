"""How trees are shown."""
