"""Could the trend have a given shape?"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy  # it imports scipy.optimize, which is slow, only once that is used
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from msx.methods.band.band import BAND_OUTPUTS, Band, SmootherOptions
from msx.methods.band.distances import distance_to_increasing, distance_to_polynomial
from msx.methods.band.error_table import ErrorTable
from msx.methods.common.cells import Arrays, Doubles, Floats
from msx.methods.common.driver import array_function, run
from msx.methods.common.gaps import Present
from msx.methods.common.options import option, required
from msx.methods.common.output import SIGNIFICANCE, TIME, Output, Outputs
from msx.methods.common.polynomials import fit_where, legendre_fit
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.multiscale.multiscale import Multiscale, Tables
from msx.methods.multiscale.rises import Rises
from msx.methods.multiscale.trend_maps import TrendMaps
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.null.null_table import reconcile

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


class ShapeOptions(SmootherOptions):
    """The options of `shape_test`."""

    shape: Literal["constant", "linear", "quadratic", "increasing", "decreasing"] = required(
        "This shape of the trend is the null hypothesis. Each shape includes the constant curves.",
        in_table=False,
        main=True,
    )
    fitted: bool = option(
        False,
        "If true, the result also has the curve of that shape that fits the data best.",
        in_table=False,
        main=True,
    )


@array_function(ShapeOptions)
def shape_test(data: ArrayLike, axis: int, options: ShapeOptions) -> Result:
    """Test whether the trend of each series could have a given shape.

    The shape is rejected if the multiscale test finds a slope or a curvature that it rules out, or
    if no curve of that shape lies within the confidence band, after Wu and Zhao (2007). A shape
    that is not rejected is not thereby shown to hold.

    Returns
    -------
    Result
        Unless stated, each array has the shape of the data without its time axis.

        - ``significant``: This is true where the shape is rejected.
        - ``p_value``
        - ``statistic``
        - ``critical_value``
        - ``fitted``: With ``fitted``, this curve along time is the one of that shape that fits
          best.
        - ``bandwidth``: This is the bandwidth that was used, as a share of the record.
        - ``lrv``
        - ``n_outliers``
        - ``n_features``
        - ``n_valid``
        - ``status``

    See Also
    --------
    TrendAccessor.shape_test : Do the same for a Dataset or DataArray.
    trend_band : Estimate the trend and its band.

    Notes
    -----
    The test of "quadratic" has only the band, and so has less power. The manual's page
    :doc:`/docs/related-methods` gives the method in full.

    Examples
    --------
    >>> import msx, numpy as np
    >>> noise = np.random.default_rng(1).standard_normal(100)
    >>> y = noise + np.linspace(0, 6, 100)
    >>> [bool(msx.shape_test(y, shape=s).significant) for s in ("constant", "linear")]
    [True, False]
    """
    return run(ShapeTest, data, axis, options)


class ShapeTables(NamedTuple):
    """The null tables of the two tests."""

    band: ErrorTable
    multiscale: Tables


class ShapeTest(Band[ShapeOptions]):
    """The multiscale test of a shape, and the distance from the trend to the nearest such curve."""

    name, title = "shape_test", "Test of the trend's shape"
    draws_jumps = False  # a false one would count against every shape

    @property
    def outputs(self) -> Outputs:
        nearest = f"the nearest {self.options.shape} curve"
        fitted = Output(f"least-squares {self.options.shape} curve", unit="data", dims=(TIME,))
        return {
            "statistic": Output(f"distance from the trend to {nearest} over sigma"),
            "critical_value": Output("half-width of the simultaneous band over sigma"),
            **SIGNIFICANCE,
            **({"fitted": fitted} if self.options.fitted else {}),
            **BAND_OUTPUTS,
        }

    @cached_property
    def multiscale(self) -> Multiscale[TrendOptions] | None:
        """The multiscale test of the same hypothesis, if there is one."""
        options, degree = self.options, DEGREES.get(self.options.shape)
        if not self.calibrated or degree == 2:
            return None
        shared = {k: getattr(options, k) for k in options.declared.keys() & TrendOptions.declared}
        own = TrendOptions().but(**shared, deriv=(degree or 0) + 1)
        kind = Rises if degree is None else TrendMaps
        return kind(own, self.n_time, steps_per_year=self.steps_per_year)

    def check(self) -> None:
        super().check()
        _ = self.multiscale

    def table(self) -> ShapeTables:  # type: ignore[override]
        return ShapeTables(super().table(), self.multiscale.table() if self.multiscale else [])

    def answer(self, values: Floats, table: ShapeTables, sigma: Doubles | None = None) -> Arrays:
        found = super().answer(values, table, sigma)
        if self.multiscale is None:
            return found
        inputs = {} if sigma is None else {"sigma": sigma}
        signed = -values if self.options.shape == "increasing" else values
        own = self.multiscale.answer(signed, table.multiscale, **inputs)
        tested = found["status"] == Status.TESTED
        only = tested & own["significant"] & ~found["significant"]
        for name in "statistic", "critical_value", "significant":
            found[name][only] = own[name][only]
        found["p_value"][tested] = np.fmin(found["p_value"], own["p_value"])[tested]
        reconcile(found["p_value"], found["significant"], self.options.alpha)
        return found

    def judge(self, values: Floats, table: ShapeTables, sigma: Doubles | None) -> Arrays:  # type: ignore[override]
        found = self.fit(values, sigma, table.band)
        tested = found["status"] == Status.TESTED
        statistic = np.full(len(tested), np.nan)
        trends, series = found["trend"][tested], found["tamed"][tested]
        if self.gapped:
            present = np.isfinite(values.T[tested])
            statistic[tested] = self._distance(trends, series, present, found["widening"][tested])
        else:
            statistic[tested] = self._distance(trends, series)
        if self.options.fitted:
            found["fitted"] = np.full(values.T.shape, np.nan)
            found["fitted"][tested] = self._fitted(values.T[tested].astype(float))
        statistic /= np.sqrt(found["lrv"])
        p_value = table.band.p_values(statistic, found)
        p_value = np.maximum(p_value, found["least_p"])
        significant = statistic > found["critical_value"]
        reconcile(p_value, significant, self.options.alpha)
        return found | {"statistic": statistic, "p_value": p_value, "significant": significant}

    def _fitted(self, series: Doubles) -> Doubles:
        """The least-squares polynomial or monotone curve, at the steps that have a value."""
        shape, present = self.options.shape, np.isfinite(series)
        if shape in DEGREES:
            return np.where(present, self._polynomial(series, present), np.nan)
        monotone = np.full(series.shape, np.nan)
        for curve, y, has in zip(monotone, series, present, strict=True):
            curve[has] = scipy.optimize.isotonic_regression(
                y[has], increasing=shape == "increasing"
            ).x
        return monotone

    def _polynomial(self, series: Doubles, present: Present) -> Doubles:
        """The least-squares polynomial of the shape's degree, at every step."""
        u, degree = np.linspace(-1, 1, self.n_time), DEGREES[self.options.shape]
        return np.asarray(polyval(u, fit_where(series, present, u, degree)[1].T))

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
        fitted = self._polynomial(series, present)
        return np.asarray(np.fmax.reduce(np.abs(trends - fitted) / widths, axis=1))
