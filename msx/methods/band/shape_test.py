"""Does any curve of a given shape fit within the simultaneous band?"""

from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from msx.methods.band.band import BAND_OUTPUTS, Band, BandOptions
from msx.methods.band.distances import distance_to_increasing, distance_to_polynomial
from msx.methods.band.error_table import ErrorTable
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.gaps import Present
from msx.methods.common.options import required
from msx.methods.common.output import SIGNIFICANCE, Output, Outputs
from msx.methods.common.polynomials import fit_where, legendre_fit
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.null.null_table import reconcile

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

    Notes
    -----
    With ``method="published"``, a polynomial shape is rejected if its least-squares fit leaves the
    band, as in the paper. The monotone shapes are tested as above under both methods, whereas the
    paper tries one isotonic fit.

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

    def judge(self, values: Floats, table: ErrorTable, sigma: Doubles | None) -> Arrays:
        found = self.fit(values, sigma, table)
        tested = found["status"] == Status.TESTED
        statistic = np.full(len(tested), np.nan)
        trends, series = found["trend"][tested], found["tamed"][tested]
        if self.gapped:
            present = np.isfinite(values.T[tested])
            statistic[tested] = self._distance(trends, series, present, found["widening"][tested])
        else:
            statistic[tested] = self._distance(trends, series)
        statistic /= np.sqrt(found["lrv"])
        p_value = table.p_values(statistic, found)
        p_value = np.maximum(p_value, found["least_p"])
        significant = statistic > found["critical_value"]
        reconcile(p_value, significant, self.options.alpha)
        return found | {"statistic": statistic, "p_value": p_value, "significant": significant}

    def _distance(
        self,
        trends: Doubles,
        series: Doubles,
        present: Present | None = None,
        widths: Doubles | None = None,
    ) -> Doubles:
        shape = self.options.shape
        if shape not in DEGREES:
            return distance_to_increasing(trends if shape == "increasing" else -trends, widths)
        if self.calibrated:
            return distance_to_polynomial(trends, DEGREES[shape], widths)
        if present is None:
            return np.abs(trends - legendre_fit(series, DEGREES[shape])[1]).max(axis=1)
        u = np.linspace(-1, 1, self.n_time)
        fitted = polyval(u, fit_where(series, present, u, DEGREES[shape])[1].T)
        return np.asarray(np.fmax.reduce(np.abs(trends - fitted) / widths, axis=1))
