"""Family trees: Newick, NEXUS and Glottolog."""
