"""The summaries of a fit, and how they are shown."""
