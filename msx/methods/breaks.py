"""The test for a jump in the trend, or in its slope, of Wu and Zhao (2007), section 3."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msx._dispatch import core
from msx.methods import complete
from msx.methods.common.cells import Arrays, Cells, Doubles, Floats
from msx.methods.common.checks import check_choice, check_integer
from msx.methods.common.result import Result
from msx.methods.common.status import Status
from msx.methods.complete import CompleteOptions, Noise
from msx.methods.noise import refit as features
from msx.methods.noise.candidates import candidates_for
from msx.methods.noise.engine import Engine
from msx.methods.noise.noise_model import NoiseModel
from msx.methods.null.cache import cached
from msx.methods.null.null_table import NullTable, reconcile

BEND_LIMIT = 5.0
"""The discounted chi-square above which the smooth curve gets two more degrees."""

_COUNTS = ("n_outliers", "n_features", "n_valid")


def break_test(
    data: ArrayLike, axis: int = -1, *, sigma: ArrayLike | None = None, **options: Any
) -> Result:
    """Test each series for a jump, against a trend that changes smoothly.

    Parameters
    ----------
    data : array_like
        Evenly spaced series. One with a gap is not tested, and gets status 2.
    axis : int
        The time axis.
    sigma : float or array_like, optional
        A known long-run standard deviation, or a map of them. Estimated by default.
    alpha : float, default 0.05
        The chance of a false alarm in a series, wherever in it.
    method : {"calibrated", "published"}
        "calibrated" takes out a smooth curve first, fits the noise beside the break, and allows
        for the error of that fit. "published" is Wu and Zhao (2007): the data as given,
        ``estimator="block_median"``, and sigma treated as exact.
    deriv : {0, 1}
        What jumps: the level or the slope.
    window : int, optional
        The steps in each of the adjacent blocks whose means are compared. As published T^0.6;
        calibrated, at most 6 + sqrt(T) for the level, and min(T^0.7, T / 5) for the slope.
    overlapping : bool, default True
        Whether the blocks start at every step (equation 12) or tile the record (equation 13).
    null : {"simulated", "extreme_value"}
        Where p-values come from. The limit of theorem 1 needs ``method="published"`` or `sigma`.
    estimator, ar_order, criterion, q, rbar, block_length, variance_factor, outliers
        The noise fit, as in `long_run_variance`.
    n_sim, seed : int, optional
        As in `trend_test`.

    Returns
    -------
    Result
        Arrays shaped as `data` without `axis`: ``statistic`` (the largest contrast of block
        means over sigma), ``critical_value``, ``p_value``, ``significant``, ``break_time`` (the
        0-based position of the last step before the break), ``break_size`` (after minus before;
        per step for a slope), ``lrv``, ``n_outliers``, ``n_features`` (taken out beside the
        break), ``n_valid`` and ``status``. The time and size are those of the
        likeliest break, significant or not.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(100) + 4 * (np.arange(100) >= 40)
    >>> result = break_test(y)
    >>> bool(result.significant), int(result.break_time)
    (True, 39)
    """
    chosen, cells = BreakOptions.of(options, sigma), Cells.of(data, axis)
    return complete.result(Breaks.of(chosen, cells.n_time, sigma is not None), cells, sigma)


@dataclass(frozen=True, kw_only=True)
class BreakOptions(CompleteOptions):
    """The options of `break_test`, which documents them."""

    PUBLISHED_ESTIMATOR = "block_median"

    deriv: int = 0
    window: int | None = None
    overlapping: bool = True
    null: str = "simulated"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("deriv", self.deriv, (0, 1))
        check_choice("null", self.null, ("simulated", "extreme_value"))
        if self.window is not None:
            check_integer("window", self.window, 1)
        if not isinstance(self.overlapping, bool | np.bool_):
            raise ValueError(f"overlapping must be True or False; got {self.overlapping!r}")
        if self.null == "extreme_value":
            self.refuse_idle(("n_sim",), "with null='extreme_value', which simulates nothing")

    def chosen_window(self, n_time: int) -> int:
        """The window given, or the method's."""
        window = n_time**0.6
        if self.method == "calibrated":
            # Longer blocks gain little power, and take more of a smooth rise for a jump.
            window = min(n_time**0.7, n_time / 5) if self.deriv else min(window, 6 + n_time**0.5)
        return int(self.window or window + 1e-9)


@dataclass(frozen=True)
class Breaks:
    """Options checked against a record's length."""

    options: BreakOptions
    noise: Noise
    window: int

    @classmethod
    def of(cls, options: BreakOptions, n_time: int, known_sigma: bool) -> "Breaks":
        """Fill in the defaults, and raise whatever error the options will cause."""
        noise, window = Noise.of(options, n_time, known_sigma), options.chosen_window(n_time)
        if 3 * window > n_time:
            raise ValueError(
                f"window = {window} leaves under 3 blocks in {n_time} steps; "
                f"pass at most {n_time // 3}"
            )
        if options.null == "extreme_value" and options.method == "calibrated" and not known_sigma:
            raise ValueError(
                "null='extreme_value' cannot allow for an estimated variance; "
                "add method='published', or pass sigma="
            )
        return cls(options, noise, window)

    def table(self) -> NullTable | None:
        """The simulated distribution of the statistic, unless its limit is used."""
        options, simulation = self.options, self.noise.simulation()
        if options.null == "extreme_value":
            return None
        search = (options.method, options.deriv, self.window, options.overlapping)
        key = ("breaks", simulation, self.noise.null_model, *search)

        def build() -> NullTable:
            table = simulation.tables(self._null_statistics)[0]
            return (
                table if options.deriv else features.allow_for(table, self.noise.model, simulation)
            )

        return cached(key, build)

    def _null_statistics(self, series: Doubles) -> tuple[Doubles, Doubles]:
        model = self.noise.null_model
        sigma = np.ones(series.shape[1]) if model.known else None
        found = self._scan(series, sigma, model, screened=False)
        return found["statistic"][:, None], found["ar_sum"]

    def _scan(
        self, values: Floats, sigma: Doubles | None, model: NoiseModel, screened: bool = True
    ) -> Arrays:
        """The kernel's BREAK_FIELDS, each with a value a cell."""
        options, n_time, deriv = self.options, len(values), int(self.options.deriv)
        n_terms = deriv + 3 if options.method == "calibrated" else 0
        kink_window = n_time // 8  # nearer to an end, a kink and a step look alike
        kinks = _design(n_time, kink_window, 1, 3)[1] if n_terms == 3 else None
        design = (*_design(n_time, self.window, deriv, n_terms), kink_window, kinks)
        search = (self.window, deriv, bool(options.overlapping), *design, BEND_LIMIT)
        fields = np.empty((len(core.BREAK_FIELDS), values.shape[1]))
        screen = Engine(model, n_time).screen(screened and sigma is None)
        core.scan_breaks(values, *search, model.spec(n_time), screen, sigma, fields)
        return dict(zip(core.BREAK_FIELDS, fields, strict=True))

    def _alone(self, values: Floats, first: Arrays, table: NullTable) -> features.Refit:
        """Scan each cell's largest step again, without the other features that would hide it."""
        n_time, model = len(values), self.noise.model
        second = features.refit(Engine(model, n_time), table.gains, values, first, tamed=True)
        if not len(second.cells):
            return second
        offered, fit = candidates_for(n_time), second.fit
        after = offered.knots[fit["chosen"], 0]
        sought = offered.is_jump(fit["chosen"]) & (np.minimum(after, n_time - after) >= self.window)
        sizes, n_others = fit["sizes"].copy(), fit["n_features"] - 1
        sizes[np.arange(len(sizes)), np.abs(sizes * sought).argmax(axis=1)] = 0
        rest = fit["tamed"] - offered.curves(fit["chosen"], sizes)
        found = self._scan(rest.T, None, replace(model, tame=False), screened=False)
        factor = features.lost_variance(n_others, n_time)
        found["lrv"] *= factor
        found["statistic"] /= np.sqrt(factor)
        found |= {"n_outliers": fit["n_outliers"], "n_features": n_others}
        hidden = (n_others > 0) | (first["status"][second.cells] != Status.TESTED)
        usable = sought.any(axis=1) & hidden & (found["status"] == Status.TESTED)
        return replace(second, fit=found).only(usable).at(self.options.alpha)

    def answer(self, values: Floats, sigma: Doubles | None, table: NullTable | None) -> Arrays:
        """The results for a (time, cell) matrix, with times as positions."""
        found = self._scan(values, sigma, self.noise.model)
        found["n_features"] = np.zeros(values.shape[1])
        if table is not None:
            alone = self._alone(values, found, table)
            # Features must count for a p-value to rest on them, but the first needs none.
            first_p = table.p_values(found["statistic"], found["ar_sum"], 0)
            found = alone.over(found)
        statistic, alpha = found["statistic"], self.options.alpha
        blank = np.where(np.isnan(statistic), np.nan, 0)
        if table is None:
            centre, scale = self._limit()
            critical = centre - scale * math.log(-math.sqrt(math.pi) * math.log1p(-alpha)) + blank
            p_value = -np.expm1(-np.exp((centre - statistic) / scale) / math.sqrt(math.pi))
        else:
            critical = table.critical_at(alpha, found["ar_sum"], 0) + blank
            p_value = table.p_values(statistic, found["ar_sum"], 0)
            p_value = np.maximum(p_value, np.fmin(found["least_p"], first_p))
        significant = statistic > critical
        return {
            "statistic": statistic,
            "critical_value": critical,
            "p_value": reconcile(p_value, significant, alpha),
            "significant": significant,
            "break_time": found["position"],
            "break_size": found["size"] / self._unit_size(),
            "lrv": found["lrv"],
            **{name: found[name].astype(np.int32) for name in _COUNTS},
            "status": found["status"].astype(np.int8),
        }

    def _unit_size(self) -> float:
        """What the kernel reports for a step or hinge of size 1."""
        k = self.window
        if self.options.method == "calibrated":
            return 1
        return (3 * k * k + k % 2) / 4 if self.options.deriv else k

    def _limit(self) -> tuple[float, float]:
        """The centre and scale that turn the statistic into V of theorem 1.

        Three blocks have three times the variance of two, and lemma 2 gives them 10/3 for 3.
        """
        log_m, slope = math.log(self.noise.n_time // self.window), self.options.deriv
        if self.options.overlapping:
            shift = 2 * log_m + 0.5 * math.log(log_m) + math.log(10 / 3 if slope else 3)
        else:
            shift = math.sqrt(log_m * (4 * log_m - 2 * math.log(log_m)))
        scale = math.sqrt((3 if slope else 1) / (self.window * log_m))
        return shift * scale, scale

    @property
    def settings(self) -> dict[str, Any]:
        """Every option that takes effect."""
        options = self.options
        chosen = {name: getattr(options, name) for name in ("deriv", "overlapping", "null")}
        chosen |= {"window": self.window}
        if options.null == "simulated":
            chosen |= {"n_sim": self.noise.simulation().n_sim, "seed": options.seed}
        return self.noise.settings | chosen


@lru_cache(maxsize=16)
def _design(n_time: int, window: int, deriv: int, n_terms: int) -> tuple[Doubles, Doubles]:
    """The kernel's `basis` and `shapes`."""
    span = (deriv + 2) * window
    if n_terms == 0:
        return np.empty((0, n_time)), np.zeros((n_time - span + 1, 3))
    powers = np.vander(np.linspace(-1, 1, n_time), n_terms + 1, increasing=True)
    basis = np.ascontiguousarray(np.linalg.qr(powers)[0].T[1:])
    after = np.arange(n_time - span + 1) + (span + 1) // 2  # the first step after each corner
    lead = 0.5 if span % 2 == 0 else 1.0  # how far after

    def from_each_step(rows: Doubles) -> Doubles:
        return np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]

    tails = from_each_step(np.vstack([np.ones(n_time), basis]))
    products = (from_each_step(tails) + (lead - 1) * tails if deriv else tails)[:, after]
    squares = np.cumsum((np.arange(n_time) + lead) ** (2 * deriv))[n_time - 1 - after]
    total, terms = products[0], products[1:]
    plain = squares - total**2 / n_time - (terms[:-2] ** 2).sum(axis=0)
    bent = plain - (terms[-2:] ** 2).sum(axis=0)
    return basis, np.ascontiguousarray(np.vstack([1 / plain, 1 / bent, total / n_time, terms]).T)
