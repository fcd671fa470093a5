# A given family tree, and the contacts between its lineages that it does not explain.
name: contact
