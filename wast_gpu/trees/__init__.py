"""What the tree models share: shapes, clades, the consensus, and Newick and NEXUS."""
