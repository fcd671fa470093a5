"""CLDF data sets."""
