"""The moves of `batched` as Triton kernels, in bits and in float64.

The second axis of every grid is the chain. The edges' move is a launch for each colour, with a block for each
edge, since a rate depends on all the traits. Given the rates the traits are independent, so each other move
of theirs is one launch, in which a block takes one word of 32 traits through all the colours.
"""
