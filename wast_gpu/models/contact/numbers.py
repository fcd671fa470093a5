"""Hamiltonian Monte Carlo on all of the tree's numbers at once, with the contacts held fixed.

A **point** holds them without bounds: a coordinate t for each length, then logit π, h, the logs of three
shares over the middle one, logit δ and logit δ₂. A length is b = unit × softplus(t)². The table tells of a
length through a count of changes, whose curvature is constant in √b, and below one change t goes as log b.
So a single metric suits a branch whether or not a contact has taken its changes away.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from wast_gpu.data.table import PRESENT
from wast_gpu.models.contact.compiled.rows import Rows
from wast_gpu.models.contact.descent import gain_chance, redrawn
from wast_gpu.models.contact.problem import BRANCH_PRIOR, LEVEL_PRIOR, MARGINAL_PRIOR, MISSED_PRIOR, RATES
from wast_gpu.models.contact.state import Draws

TRAJECTORY = 1.25  # its length, where the posterior's standard deviation is about 1
MOST_STEPS = 16
FARTHEST = 30.0  # no logit or log ratio goes beyond this
OTHER_CLASSES = [0, 2, 3]
_ONES, _ZEROS = np.array([MISSED_PRIOR, MARGINAL_PRIOR]).T


class Weighed(NamedTuple):
    log_density: float
    gradient: np.ndarray
    draw: Draws


class Numbers:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.problem = rows, rows.problem
        ones = (self.problem.cells == PRESENT).sum() / self.problem.nodes
        self.unit = 1 / (ones + 1 / BRANCH_PRIOR.mean)  # about one change
        self._parts = np.cumsum([self.problem.vertices - 1, self.problem.vertices, 1, len(OTHER_CLASSES)])

    def point(self, draw: Draws) -> np.ndarray:
        root = np.sqrt(draw.length / self.unit)
        ratios = np.log(draw.class_shares[OTHER_CLASSES] / draw.class_shares[1])
        noise = logit([draw.missed, draw.marginal])
        return np.concatenate([root + np.log(-np.expm1(-root)), draw.gain, [draw.level], ratios, noise])

    def draw_at(self, point: np.ndarray, draw: Draws) -> Draws:
        """With the contacts of `draw`."""
        soft, gain, level, ratios, noise = np.split(point, self._parts)
        shares = np.ones(len(RATES))
        shares[OTHER_CLASSES] = np.exp(ratios)
        return replace(
            draw,
            length=self.unit * np.logaddexp(0, soft) ** 2,
            gain=gain,
            level=level[0],
            class_shares=shares / shares.sum(),
            missed=expit(noise[0]),
            marginal=expit(noise[1]),
        )

    def _stretch(self, soft: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """db / dt, and the derivative of its logarithm."""
        root, slope = np.logaddexp(0, soft), expit(soft)
        return 2 * self.unit * root * slope, slope / root + 1 - slope

    def log_prior(self, point: np.ndarray, draw: Draws) -> tuple[float, np.ndarray]:
        """Of a point, with its gradient. draw: the one at that point."""
        stretch, bend = self._stretch(point[: self._parts[0]])
        spread = (draw.gain - draw.level) / self.problem.gain_sd
        level = (draw.level - LEVEL_PRIOR[0]) / LEVEL_PRIOR[1]
        noise = np.array([draw.missed, draw.marginal])
        density = (np.log(stretch) - draw.length / BRANCH_PRIOR.mean).sum() - (spread @ spread + level**2) / 2
        density += np.log(draw.class_shares).sum() + _ONES @ np.log(noise) + _ZEROS @ np.log1p(-noise)
        by_gain = -spread / self.problem.gain_sd
        gradient = [
            bend - stretch / BRANCH_PRIOR.mean,
            by_gain,
            [-by_gain.sum() - level / LEVEL_PRIOR[1]],
            1 - len(RATES) * draw.class_shares[OTHER_CLASSES],
            _ONES * (1 - noise) - _ZEROS * noise,
        ]
        return density, np.concatenate(gradient)

    def weigh(self, point: np.ndarray, draw: Draws, heat: float) -> Weighed:
        """The log of prior × likelihood^heat at a point, with the contacts of `draw`."""
        draw = self.draw_at(point, draw)
        found = self.rows.gradient(draw)
        fresh, chance = redrawn(draw.length), gain_chance(self.problem, draw.gain)
        by_length = ((1 - fresh) * (chance * found.gained + (1 - chance) * found.lost))[:-1] @ RATES
        noise = np.array([draw.missed, draw.marginal])
        by_score = [
            by_length * self._stretch(point[: self._parts[0]])[0],
            (chance * (1 - chance) * fresh * (found.gained - found.lost)).sum(-1),
            [0.0],
            (found.shares - draw.class_shares * found.shares.sum())[OTHER_CLASSES],
            noise * (1 - noise) * [found.missed[:-1].sum(), found.missed[-1]],
        ]
        density, gradient = self.log_prior(point, draw)
        draw.carried, draw.borrowed, draw.log_score = found.carried, *np.array([found.borrowed, found.score])
        return Weighed(density + heat * found.score, gradient + heat * np.concatenate(by_score), draw)

    def leap(
        self, draw: Draws, factor: np.ndarray, step: float, heat: float, rng: np.random.Generator
    ) -> tuple[Draws, float]:
        """One trajectory: the next draw, and the chance that it had of being accepted.

        factor: F, where F Fᵀ is about the posterior's covariance.
        """
        point, momentum = self.point(draw), rng.normal(size=len(factor))
        start = here = self.weigh(point, draw, heat)
        threshold = start.log_density - momentum @ momentum / 2
        steps = min(max(round(TRAJECTORY / step), 1), MOST_STEPS)
        step *= rng.uniform(0.7, 1.2)
        with np.errstate(all="ignore"):
            for _ in range(steps):
                momentum += step / 2 * (here.gradient @ factor)
                point = point + step * (factor @ momentum)
                here = self.weigh(point, draw, heat)
                if not (np.isfinite(here.log_density) and np.abs(point[self._parts[0] :]).max() < FARTHEST):
                    return start.draw, 0.0
                momentum += step / 2 * (here.gradient @ factor)
            chance = float(
                np.nan_to_num(np.exp(np.minimum(here.log_density - momentum @ momentum / 2 - threshold, 0)))
            )
        return (here if rng.random() < chance else start).draw, chance

    def climb(self, draw: Draws, heat: float, evaluations: int) -> Draws:
        """Goes towards the best numbers for the draw's contacts. It is for the start of the warm-up alone."""
        best = start = self.weigh(self.point(draw), draw, heat)

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            with np.errstate(all="ignore"):
                here = self.weigh(point, draw, heat)
            if not np.isfinite([here.log_density, *here.gradient]).all():
                return 1 - start.log_density, np.zeros_like(point)
            best = max(best, here._replace(draw=here.draw.map(np.array)), key=lambda each: each.log_density)
            return -here.log_density, -here.gradient

        minimize(cost, self.point(draw), jac=True, method="L-BFGS-B", options={"maxfun": evaluations})
        return best.draw

    def information(self, draw: Draws) -> np.ndarray:
        """(coordinate, coordinate) the table's Fisher information, from the spread of its rows' gradients."""
        point, nudge = self.point(draw), 1e-4
        here = self.rows.log(self.draw_at(point, draw))
        nudged = [self.rows.log(self.draw_at(point + nudge * way, draw)) for way in np.eye(len(point))]
        slopes = (np.array(nudged) - here) / nudge
        return slopes @ slopes.T

    def length_curvature(self, draw: Draws) -> np.ndarray:
        """(vertex - 1,) what the prior and a dearth of changes add to the curvature in each length's t."""
        bend = self._stretch(self.point(draw)[: self._parts[0]])[1]
        return 0.7 * bend**2 + 2 * self.unit / BRANCH_PRIOR.mean

    def factor(self, information: np.ndarray, length_curvature: np.ndarray) -> np.ndarray:
        """F, from a metric that adds the prior's curvature to the table's."""
        vertices = self.problem.vertices
        spread = np.c_[np.eye(vertices), -np.ones(vertices)] / self.problem.gain_sd[:, None]
        prior = np.diag([*length_curvature, *np.zeros(vertices), LEVEL_PRIOR[1] ** -2, 0.6, 0.6, 0.6, 1, 2])
        gains = slice(self._parts[0], self._parts[2])
        prior[gains, gains] += spread.T @ spread
        return np.linalg.inv(np.linalg.cholesky(information + prior)).T
