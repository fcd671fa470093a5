"""Atlas waves: waves between neighbours, with several sources for a trait. See docs/atlas.md."""
