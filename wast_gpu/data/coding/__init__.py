"""From what people write in a cell to traits."""
