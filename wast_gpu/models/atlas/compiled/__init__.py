"""The moves of `batched`, compiled for a CPU. They take a block of 256 traits at a time, as one vector."""
