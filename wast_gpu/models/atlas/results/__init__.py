"""What a fit of an atlas gives its reader: the areas, the maps and the page."""
