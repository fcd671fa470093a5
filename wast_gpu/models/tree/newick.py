"""A forward to `wast_gpu.trees.newick`."""

from wast_gpu.trees.newick import nexus, quoted, write

__all__ = ["nexus", "quoted", "write"]
