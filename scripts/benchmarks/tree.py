"""The tree's CPU time to convergence, and its splits beside those of MrBayes and IQ-TREE.

    python scripts/benchmarks/tree.py TABLE ... [--seeds 3] [--mrbayes SECONDS] [--iqtree] [--keep FOLDER]

MrBayes runs four unheated chains, as we do, until it has used SECONDS of CPU. Its time to convergence is the
share of that after which its splits, and then its parameters too, first meet our bar. It is also given by
its own rule, an average standard deviation of the split frequencies (ASDSF) of at most 0.01.
"""

import argparse
import re
import resource
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import wast_gpu
from wast_gpu.models.tree.given import read_tree
from wast_gpu.models.tree.state import members
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH, Bar, feature_mixing
from wast_gpu.stats.mixing import mixing
from wast_gpu.trees.clades import presence

SURE, CHAINS, BURN_IN = 0.95, 4, 0.2
MRBAYES = f"""begin mrbayes;
set autoclose=yes nowarn=yes seed=1 swapseed=1 usebeagle=no;
lset coding=noabsencesites rates=gamma;
mcmc nruns={CHAINS} nchains=1 ngen=100000000 samplefreq=100 printfreq=1000000 mcmcdiagn=no checkpoint=no;
end;
"""


def split(inside):
    """The side of a branch that lacks the first node."""
    return frozenset(np.flatnonzero(inside ^ inside[0]).tolist())


def as_mask(side, nodes):
    return np.isin(np.arange(nodes), list(side))


def run(command, folder, seconds):
    """The CPU seconds that a program used before it ended, or was ended by the limit."""

    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with (folder / "log.txt").open("w") as log:
        subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=limit
        )
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def sequences(table):
    return "".join(
        f"t{node} {''.join('01?00'[cell] for cell in row)}\n" for node, row in enumerate(table.cells.T)
    )


def iqtree(table, folder):
    """Each split's ultrafast bootstrap support, and a line on the time."""
    (folder / "table.phy").write_text("{1} {0}\n".format(*table.cells.shape) + sequences(table))
    options = ["-st", "BIN", "-m", "GTR2+FO+G4", "-B", "1000", "-T", "1", "--seed", "1", "--redo"]
    seconds = run(["iqtree2", "-s", "table.phy", *options], folder, 600)
    text = (folder / "table.phy.splits.nex").read_text()
    order = np.array([int(node) for node in re.findall(r"\[\d+\] 't(\d+)'", text)])
    support = {
        split(as_mask(order[[int(taxon) - 1 for taxon in side.split()]], len(order))): float(weight) / 100
        for weight, side in re.findall(r"^\t([\d.]+)\t([\d ]+),", text, re.MULTILINE)
    }
    return support, f"{seconds:.0f} CPU s, with 1,000 bootstrap replicates"


def mrbayes_chains(folder, nodes):
    """Each chain's draws as sets of splits, and (parameter, chain, draw) the tree's length, π₀ and α."""
    names, trees, values = [str(node + 1) for node in range(nodes)], [], []
    for chain in range(1, CHAINS + 1):
        found = re.findall(r"\[&U\] (\(.*\);)", (folder / f"table.nex.run{chain}.t").read_text())
        trees.append([set(map(split, members(read_tree(text, names)[1])[nodes:-1])) for text in found])
        heading, *rows = (folder / f"table.nex.run{chain}.p").read_text().splitlines()[1:-1]
        columns = [heading.split().index(name) for name in ("TL", "pi(0)", "alpha")]
        values.append(np.loadtxt(rows)[:, columns])
    draws = min(map(len, trees + values))
    return [chain[:draws] for chain in trees], np.array([chain[:draws] for chain in values]).transpose(
        2, 0, 1
    )


def mrbayes(table, folder, cap):
    """Each split's probability, and a line on the time."""
    traits, nodes = table.cells.shape
    data = f"dimensions ntax={nodes} nchar={traits};\nformat datatype=restriction missing=?;\nmatrix\n"
    (folder / "table.nex").write_text(f"#NEXUS\nbegin data;\n{data}{sequences(table)};\nend;\n{MRBAYES}")
    seconds = run(["mb", "table.nex"], folder, cap)
    trees, values = mrbayes_chains(folder, nodes)
    counts, draws = Counter(side for chain in trees for tree in chain for side in tree), values.shape[-1]
    splits = [side for side, count in counts.items() if count > 4 and 1 < len(side) < nodes - 1]
    present = np.array([[[side in tree for tree in chain] for chain in trees] for side in splits], float)
    reached, done = {}, 30
    while done <= draws:
        kept = slice(int(BURN_IN * done), done)
        means = present[..., kept].mean(-1)
        judged = means.max(-1) >= JUDGED_STRENGTH
        figures = feature_mixing(present[judged][..., kept]), mixing(values[..., kept])
        met = [Bar().met(each.rhat, each.ess).all() for each in figures]
        if met[0]:
            reached.setdefault("our bar on splits", done)
        if all(met):
            reached.setdefault("on parameters too", done)
        if means[judged].std(-1, ddof=1).mean() <= 0.01:
            reached.setdefault("ASDSF", done)
        done += done // 10
    times = [
        f"{rule} after {seconds * reached[rule] / draws:.0f} CPU s" if rule in reached else f"{rule} not met"
        for rule in ("our bar on splits", "on parameters too", "ASDSF")
    ]
    support = dict(zip(splits, present[..., int(BURN_IN * draws) :].mean((1, 2)), strict=True))
    return support, f"{', '.join(times)}, of {seconds:.0f} CPU s and {100 * draws:,} generations"


def beside(posterior, rival, support, timing):
    nodes, found = len(posterior.nodes), posterior.found
    ours = set(map(split, found.members(posterior.consensus.clades)))
    sure = [side for side, share in support.items() if share >= SURE and 1 < len(side) < nodes - 1]
    print(f"  {rival}: {timing}. Of its {len(sure)} sure splits, our consensus has {len(ours & set(sure))}.")
    for side in set(sure) - ours:
        mask = as_mask(side, nodes) ^ (2 * len(side) > nodes)
        chance = presence(found.trees, np.array([mask, ~mask])).any(0).mean()
        names = ", ".join(np.array(posterior.nodes)[mask])
        print(f"    it gives {support[side]:.2f} and we give {chance:.2f} to {names}")
    if set(sure) - ours:
        print(f"    our consensus is {posterior.newick.strip()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--mrbayes", type=int, default=0, metavar="SECONDS")
    parser.add_argument("--iqtree", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for all files. Runs that are there are resumed")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for path in given.tables:
            table, name, fits = wast_gpu.read(path), path.parent.name, []
            folder = (given.keep or Path(scratch)) / name
            for seed in range(given.seeds):
                keys = {"sampler": {"max_minutes": 60}, "wandb": "disabled", "existing": "resume"}
                keys |= {"threads": 1, "report": False, "progress": False, "out": folder / str(seed)}
                fits.append(wast_gpu.fit(table, model="tree", seed=seed, **keys))
                line = "{stopped} after {cpu_seconds:.0f} CPU s and {sweeps:,} sweeps, with {judged} clades"
                print(f"{name}, seed {seed}: {line.format(**fits[-1].summary)}", flush=True)
            if given.mrbayes:
                beside(fits[0], "MrBayes", *mrbayes(table, folder, given.mrbayes))
            if given.iqtree:
                beside(fits[0], "IQ-TREE", *iqtree(table, folder))


if __name__ == "__main__":
    main()
