"""Simulates the README's villages, atlas and family. Their places and languages are invented.

python docs/examples/make.py
"""

from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

import wast_gpu
from wast_gpu.data.text import write_csv

HERE = Path(__file__).parent
FAMILY = ((("Aru", "Bela"), "Cimo"), (("Dao", "Enu"), ("Fara", ("Gol", "Hani"))))
DONOR, RECIPIENT = "Bela", "Fara"

# Eight villages round a lake, with a ferry across it. The numbers are the edges' lengths.
LAKE = [
    ("Alder", "Birch", 0.4),
    ("Birch", "Cedar", 0.9),
    ("Cedar", "Elm", 0.5),
    ("Elm", "Fir", 0.7),
    ("Fir", "Hazel", 0.4),
    ("Hazel", "Larch", 1.0),
    ("Larch", "Oak", 0.5),
    ("Oak", "Alder", 0.8),
    ("Birch", "Hazel", 1.3),
]


def lake():
    table = wast_gpu.simulate(LAKE, 500, model="finished", missed=0.08, stray=0.01, seed=0)
    rows = ([f"trait {number}", *cells] for number, cells in enumerate(table.cells.tolist(), 1))
    write_csv(HERE / "lake.csv", ["trait", *table.nodes], rows)
    write_csv(HERE / "lake-truth.csv", ["a", "b", "length"], LAKE)


def atlas(rng):
    """An island of 70 places. A ridge parts its west from its east, and a river cuts the east in two."""
    grid = np.stack(np.divmod(np.arange(70), 7), 1) + rng.uniform(-0.3, 0.3, (70, 2))
    region = np.where(grid[:, 0] + 0.3 * grid[:, 1] < 4.8, 0, 1 + (grid[:, 1] > 3.4))
    syllables = [consonant + vowel for consonant in "klmnprstv" for vowel in "aeiou"]
    names = rng.choice([(a + b).title() for a in syllables for b in syllables], len(grid), replace=False)
    sides = Delaunay(grid).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    graph = []
    for a, b in np.unique(np.sort(sides), axis=0):
        rate = 0.8 * np.linalg.norm(grid[a] - grid[b]) * (1 if region[a] == region[b] else 4)
        graph.append((str(names[a]), str(names[b]), rate))
    table = wast_gpu.simulate(
        graph, 200, model="atlas", nodes=names.tolist(), missed=0.02, stray=0.002, seed=0
    )
    rows = ([f"trait {number}", *cells] for number, cells in enumerate(table.cells.tolist(), 1) if any(cells))
    write_csv(HERE / "atlas.csv", ["trait", *table.nodes], rows)
    degrees = (grid[:, ::-1] * [0.1, 0.13] + [-40, -130]).round(3)
    write_csv(HERE / "places.csv", ["node", "latitude", "longitude"], zip(names, *degrees.T, strict=True))


def family(rng, meanings=150):
    """On each branch a fifth of the words are replaced. Then one language borrows a third of its words."""
    words = {}

    def descend(branch, inherited):
        own = np.where(rng.random(meanings) < 0.2, rng.integers(1 << 30, size=meanings), inherited)
        if isinstance(branch, str):
            words[branch] = own
        else:
            for child in branch:
                descend(child, own)

    descend(FAMILY, np.zeros(meanings, int))
    words[RECIPIENT] = np.where(rng.random(meanings) < 1 / 3, words[DONOR], words[RECIPIENT])
    rows = [
        [f"meaning {meaning} word {number}", f"meaning {meaning}", *(used == word).astype(int)]
        for meaning, used in enumerate(np.array(list(words.values())).T, 1)
        for number, word in enumerate(np.unique(used), 1)
    ]
    write_csv(HERE / "family.csv", ["trait", "meaning", *words], rows)
    (HERE / "family.nwk").write_text(str(FAMILY).replace("'", "").replace(" ", "") + ";\n")


lake()
atlas(np.random.default_rng(0))
family(np.random.default_rng(0))
