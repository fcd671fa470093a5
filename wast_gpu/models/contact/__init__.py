"""A given family tree, and the contacts between its lineages. docs/contact.md defines the model."""
