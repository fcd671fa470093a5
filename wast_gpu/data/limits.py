"""The sizes past which input is refused, each checked before the memory for it is taken."""

from wast_gpu.errors import InputError

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000
NODES = 2_000
TRAITS = 200_000
CELLS = 20_000_000
LINES = 2_000_000
DISTINCT_VALUES = 3_000_000
SET_MEMBERS = 5_000_000
PAIRS = 500_000
TREES = 200_000
VERTICES = 500_000
ANNOTATIONS = 6_000_000
NESTING = 2 * NODES
MAP_PARTS = 4_000_000
WORKBOOK_MEMORY = 1_200_000_000
WORKBOOK_SECONDS = 120


def check(where: str, size: int, limit: int, unit: str, advice: str = "") -> None:
    if size > limit:
        raise InputError(f"{where}: {size:,} {unit} is over the limit of {limit:,} {unit}. {advice}".strip())


def check_shape(where: str, traits: int, nodes: int, advice: str = "") -> None:
    check(where, nodes, NODES, "nodes", advice)
    check(where, traits, TRAITS, "traits", advice)
    check(where, traits * nodes, CELLS, "cells", advice)
