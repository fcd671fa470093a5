"""PHYLIP and FASTA."""
