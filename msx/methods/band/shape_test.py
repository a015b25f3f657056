"""Does any curve of a given shape fit within the simultaneous band?"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from msx.methods.band.band import BAND_OUTPUTS, Band, BandOptions
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.options import required
from msx.methods.common.output import SIGNIFICANCE, Output, Outputs
from msx.methods.common.polynomials import legendre_fit, polynomial_terms
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.null.null_table import NullTable, reconcile

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


class ShapeOptions(BandOptions):
    """Of `shape_test`."""

    shape: Literal["constant", "linear", "quadratic", "increasing", "decreasing"] = required(
        "The null hypothesis. Each includes the constant curves.", in_table=False
    )


@array_function(ShapeOptions)
def shape_test(data: ArrayLike, axis: int, options: ShapeOptions) -> Result:
    """Test whether each series' trend could have a given shape.

    The shape is rejected if no curve of that shape lies wholly within the band of `trend_band`.
    So the test is conservative, and a shape that is not rejected is not thereby shown to hold.
    With ``method="published"`` only one polynomial is tried, as in section 7.2 of Wu and
    Zhao (2007): the least-squares fit to the data.

    Returns
    -------
    Result
        Arrays shaped as `data` without `axis`: ``statistic`` (the half-width, over sigma, of the
        narrowest band that holds such a curve), ``critical_value`` (that of the band at `alpha`),
        ``p_value``, ``significant`` (the shape is rejected), ``bandwidth``, ``lrv``,
        ``n_outliers``, ``n_features``, ``n_valid`` and ``status``.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(100) + np.linspace(0, 6, 100)
    >>> [bool(shape_test(y, shape=shape).significant) for shape in ("constant", "linear")]
    [True, False]
    """
    return run(ShapeTest, data, axis, options)


class ShapeTest(Band[ShapeOptions]):
    """The distance from the trend to the nearest curve of a shape, held against the band."""

    name, title = "shape_test", "Test of the trend's shape"

    @property
    def outputs(self) -> Outputs:
        nearest = f"the nearest {self.options.shape} curve"
        return {
            "statistic": Output(f"distance from the trend to {nearest} over sigma"),
            "critical_value": Output("half-width of the simultaneous band over sigma"),
            **SIGNIFICANCE,
            **BAND_OUTPUTS,
        }

    def answer(self, values: Floats, table: NullTable, sigma: Doubles | None = None) -> Arrays:
        found = self.fit(values, sigma, table)
        tested = found["status"] == Status.TESTED
        statistic = np.full(len(tested), np.nan)
        statistic[tested] = self._distance(found["trend"][tested], found["tamed"][tested])
        statistic /= np.sqrt(found["lrv"])
        p_value = table.p_values(statistic, found["ar_sum"], np.log(found["bandwidth"]))
        p_value = np.maximum(p_value, found["least_p"])
        significant = statistic > found["critical_value"]
        reconcile(p_value, significant, self.options.alpha)
        return found | {"statistic": statistic, "p_value": p_value, "significant": significant}

    def _distance(self, trends: Doubles, series: Floats) -> Doubles:
        shape = self.options.shape
        if shape not in DEGREES:
            return distance_to_increasing(trends if shape == "increasing" else -trends)
        if self.calibrated:
            return distance_to_polynomial(trends, DEGREES[shape])
        _, fitted = legendre_fit(np.ascontiguousarray(series, float), DEGREES[shape])
        return np.abs(trends - fitted).max(axis=1)


def distance_to_increasing(curves: Doubles) -> Doubles:
    """Half of each row's deepest fall: the least largest error of a curve that never falls."""
    return 0.5 * (np.maximum.accumulate(curves, axis=1) - curves).max(axis=1)


def distance_to_polynomial(curves: Doubles, degree: int) -> Doubles:
    """Each row's least largest error of a polynomial, by Remez's exchange of one point at a time.

    The error that alternates on degree + 2 points is a lower bound, and each exchange raises it.
    """
    n_cells, n_time = curves.shape
    size, powers = degree + 2, polynomial_terms(n_time, degree, "powers")[:, ::-1]
    signs = (-1.0) ** np.arange(size)
    points = np.tile(np.linspace(0, n_time - 1, size).astype(np.intp), (n_cells, 1))
    distance, active = np.full(n_cells, -1.0), np.arange(n_cells)
    curves = curves - curves[:, :1]
    while len(active):
        rows = np.arange(len(active))
        system = np.dstack([powers[points], np.broadcast_to(signs, points.shape)])
        solution = np.linalg.solve(system, curves[rows[:, None], points, None])[..., 0]
        errors = curves - sum(solution[:, j, None] * powers[:, j] for j in range(degree + 1))
        worst, level = np.abs(errors).argmax(axis=1), solution[:, -1]
        error = errors[rows, worst]
        # Once rounding stops the bound from rising, it is as good as it gets.
        going = (np.abs(error) > np.abs(level) * (1 + 1e-12)) & (np.abs(level) > distance[active])
        distance[active] = np.abs(level)
        going &= (points != worst[:, None]).all(axis=1)
        # The new point replaces its neighbour of the same sign or, failing one, the far end.
        place = (points < worst[:, None]).sum(axis=1)
        like_next = (error > 0) == ((level >= 0) == (place % 2 == 0))
        points[rows, np.where(like_next, place, place - 1) % size] = worst
        curves, points, active = curves[going], np.sort(points[going], axis=1), active[going]
    return distance
