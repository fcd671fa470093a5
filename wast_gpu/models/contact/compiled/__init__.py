"""The compiled twin of the likelihood, its gradient, and the moves on the contacts."""
