"""The compiled engine of finished waves. docs/finished-sampler.md explains it.

Read `finished.plain` first. It has the two main steps in NumPy, with their equations.

Traits are held in blocks of 512, with their bits turned sideways: an edge has one row of bits that says to
which traits it is open, and a node has one that says which traits reached it.
"""
