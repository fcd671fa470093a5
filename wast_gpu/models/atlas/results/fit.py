"""The check of fit by place, for more places than could each have a row."""

import numpy as np
from matplotlib.figure import Figure

from wast_gpu.report.drawing import style
from wast_gpu.report.figures.fit import BAND
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import series

NAMED = 3


def fit_by_place(posterior: Posterior) -> Figure:
    ones = posterior.check.node_ones
    ones = ones.take(np.argsort(ones["mean"], kind="stable"))
    rank = np.arange(1, len(ones) + 1)
    figure = Figure(figsize=(style.WIDTH, 3.0), layout="constrained")
    axes = figure.subplots()
    axes.vlines(rank, ones["low"], ones["high"], color=BAND, lw=400 / len(ones), label="simulated, 90% range")
    axes.plot(rank, ones["observed"], "o", ms=2.2, mew=0, color=style.INK, label="observed")
    worst = ones["node"][np.argsort(-np.abs(ones["observed"] - ones["mean"]), kind="stable")[:NAMED]]
    if names := [style.label(name) for name in worst if style.label(name)]:
        axes.set_title(f"The places that are farthest off are {series(names)}")
    axes.set(xlabel="places, in order of the number of traits expected", ylabel="traits that the place has")
    for handle in figure.legend(loc="outside upper right", ncols=2).get_lines():
        handle.set_linewidth(5)
    return figure
