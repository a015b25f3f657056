"""The steps, ramps, hinges and bumps that a series' features are chosen from.

Each is the triple running sum of up to four impulses, at its knots. A step is thus 1, -2, 1 on
adjacent steps, and a bump, the quadratic B-spline, is 1, -3, 3, -1 at any spacing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from msx.methods.common.cells import Doubles
from msx.methods.constants import (
    BUMP_EXTENT,
    BUMP_POSITIONS,
    BUMP_WIDTHS,
    FINEST_SHARE,
    HINGE_POSITIONS,
    LEAST_HALFWIDTH,
    PATH_COEFFICIENTS,
    RAMP_POSITIONS,
    RAMP_WIDTHS,
    SEARCH_COEFFICIENTS,
    STEP_WIDTH,
)

Integers = NDArray[np.intc]
Knots = tuple[int, int, int, int]


STEP, HINGE, RAMP, BUMP = (1, -2, 1, 0), (1, -1, 0, 0), (1, -1, -1, 1), (1, -3, 3, -1)
"""The impulses of each shape."""


def least_halfwidth(n_time: int) -> int:
    """The fewest steps that are more than a spike: for a feature, and for the calibrated grid."""
    return max(LEAST_HALFWIDTH, math.ceil(math.log(n_time)))


@dataclass(frozen=True, eq=False)
class Family:
    """One shape at several places."""

    offsets: Knots  # of the knots, from the first
    impulses: Knots
    starts: NDArray[np.intp]  # where the first knot may lie
    price: float  # in -2 log likelihood: twice the log of how many of these the record has room for


@dataclass(frozen=True, eq=False)
class Candidates:
    """All the families for one length of record, as the arrays that the kernel reads."""

    n_time: int
    knots: Integers  # (candidate, knot), cut to the record, which changes a shape by a line
    families: Integers  # (candidate)
    stops: NDArray[np.intp]  # (family): where its candidates end
    impulses: Doubles  # (family, knot)
    prices: Doubles  # (family)
    markups: Doubles  # (family): the price as a factor on the sum of squares
    norms: Doubles  # (path, 2, candidate): whitened squares beside the line, and their inverse
    rhos: Doubles
    paths: Integers  # the positions in `rhos` of the `PATH_COEFFICIENTS`

    def is_jump(self, chosen: Integers) -> NDArray[np.bool_]:
        """Whether each is a step."""
        return np.asarray((chosen >= 0) & (self.impulses[self.families[chosen]] == STEP).all(-1))

    def curves(self, chosen: Integers, sizes: Doubles) -> Doubles:
        """The (cell, time) sums of (cell, feature) candidates. A negative number is no feature."""
        weights = self.impulses[self.families[chosen]] * (sizes * (chosen >= 0))[..., None]
        curves = np.zeros((len(chosen), self.n_time))
        since = np.arange(self.n_time) + 1.0
        for knots, each in zip(self.knots[chosen].T, weights.T, strict=True):
            for knot, weight in zip(knots, each, strict=True):
                if weight.any():
                    u = np.maximum(since - knot[:, None], 0)
                    curves += weight[:, None] * (u * (u + 1) / 2)
        return curves


@lru_cache(maxsize=64)
def candidates_for(n_time: int, kind: Literal["all", "steps", "gradual"] = "all") -> Candidates:
    """Lay out the families: all, the steps alone, or those that are too wide to pass for steps."""
    wanted = {
        "all": lambda family: True,
        "steps": lambda family: family.impulses == STEP,
        "gradual": lambda family: (
            family.impulses == HINGE or _rise(family) >= 3 * least_halfwidth(n_time)
        ),
    }[kind]
    found = [family for family in _families(n_time) if len(family.starts) and wanted(family)]
    counts = [len(family.starts) for family in found]
    knots = np.concatenate([family.starts[:, None] + family.offsets for family in found])
    norms = np.hstack([_norms(family, n_time) for family in found])
    return Candidates(
        n_time=n_time,
        knots=np.clip(knots, 0, n_time).astype(np.intc),
        families=np.repeat(np.arange(len(found), dtype=np.intc), counts),
        stops=np.cumsum(counts, dtype=np.intp),
        impulses=np.array([family.impulses for family in found], float),
        prices=np.array([family.price for family in found]),
        markups=np.array([math.exp(family.price / (n_time - 2)) for family in found]),
        norms=np.stack([norms, 1 / norms], axis=1),
        rhos=np.array(SEARCH_COEFFICIENTS),
        paths=np.searchsorted(SEARCH_COEFFICIENTS, PATH_COEFFICIENTS).astype(np.intc),
    )


def _rise(family: Family) -> int:
    """About how many steps a ramp or a bump takes to rise."""
    return family.offsets[2] - family.offsets[1]


def _families(n_time: int) -> Iterator[Family]:
    """Steps, hinges, ramps and bumps. Nearer to an end than `least`, a step would be a spike."""
    least = least_halfwidth(n_time)

    def family(
        offsets: Knots, impulses: Knots, first: int, last: int, spacing: float, width: float
    ) -> Family:
        """The later half of the positions is mirrored, so that time has no preferred direction."""
        step, mirror = max(round(spacing), 1), n_time + 2 - offsets[-1]
        starts = np.arange(first + (last - first) % step // 2, last + 1, step)
        starts = starts[2 * starts > mirror - step]
        price = 2 * math.log(2 * n_time / width)
        return Family(offsets, impulses, np.union1d(starts, mirror - starts), price)

    def widths(first: int, last_share: float, ratio: float) -> list[int]:
        count = int(math.log(last_share * n_time / first, ratio)) + 1
        found = {round(first * ratio**i) for i in range(count)}
        return sorted(width for width in found if width >= FINEST_SHARE * n_time)

    inner = least, n_time - least
    yield family((0, 1, 2, 2), STEP, *inner, 1, STEP_WIDTH)
    yield family((0, 1, 1, 1), HINGE, *inner, n_time / HINGE_POSITIONS, n_time / 2)
    for w in widths(*RAMP_WIDTHS):  # a ramp that overhung an end would be a hinge
        yield family((0, 1, w, w + 1), RAMP, 1, n_time - w - 1, w / RAMP_POSITIONS, w)
    for d in widths(round(BUMP_WIDTHS[0] * least), *BUMP_WIDTHS[1:]):
        within = -3 * d // 2 + 1, n_time - 3 * d // 2  # its top is in the record
        yield family((0, d, 2 * d, 3 * d), BUMP, *within, d / BUMP_POSITIONS, BUMP_EXTENT * d)


def _norms(family: Family, n_time: int) -> Doubles:
    """(path, candidate), from running sums over one copy of the shape, slid along the record."""
    lead = int(family.starts[-1].clip(0))
    shape = np.zeros(lead + 2 * n_time + family.offsets[-1] + 1)
    np.add.at(shape, lead + np.array(family.offsets), family.impulses)
    shape = shape.cumsum().cumsum().cumsum()
    first, u = lead - family.starts, np.arange(len(shape))  # where each record starts on it
    middle = (n_time - 1) / 2
    t = np.arange(n_time) - middle

    def later(values: Doubles) -> Doubles:
        sums = np.cumsum(values)
        return np.asarray(sums[first + n_time - 1] - sums[first])

    norms = []
    for rho in PATH_COEFFICIENTS:
        white, head = shape - rho * np.roll(shape, 1), 1 - rho * rho
        total, edge = later(white), head * shape[first]
        # Whitened, the constant is 1 - rho and the line (1 - rho) t + rho, after the first step.
        level = edge + (1 - rho) * total
        tilt = edge * t[0] + (1 - rho) * (later(white * u) - (first + middle) * total) + rho * total
        level_norm = head + (n_time - 1) * (1 - rho) ** 2
        tilt_norm = head * t[0] ** 2 + np.sum((t[1:] - rho * t[:-1]) ** 2)
        whole = edge * shape[first] + later(white * white)
        norms.append(whole - level**2 / level_norm - tilt**2 / tilt_norm)
    return np.array(norms)
