"""What each method did under given settings, in the words of a paper's methods section."""

from collections.abc import Iterator
from typing import Any

Settings = dict[str, Any]

_KV, _KV_EARLIER = "Khismatullina and Vogt (2020)", "Khismatullina and Vogt (2018)"
_WU_ZHAO = "Wu and Zhao (2007)"
_HYPOTHESES = ("a level other than zero", "a trend", "curvature of the trend")
_ESTIMATORS = {
    "kv": f"the difference-based autoregressive estimator of {_KV}",
    "hvk": "the autoregressive estimator of Hall and Van Keilegom (2003)",
    "iid": "half the mean squared difference, which assumes that there is no autocorrelation",
}


def of_method(method: str, settings: Settings) -> Iterator[str]:
    """The sentences on the method, on what it allowed for and on its noise."""
    yield from _of_question(method, settings)
    if covariates := settings.get("covariates"):
        yield f"The covariates ({covariates}) were allowed for by multiple regression."
    if settings.get("percent"):
        yield "Rates are given in percent of the mean of each series."
    if method not in ("detrend", "fdr", "spectral_test"):
        yield from _of_noise(settings)


def _credit(settings: Settings, name: str, paper: str) -> str:
    """The calibrated methods are msx's own, and must not be passed off as the papers'."""
    if settings.get("method") == "published":
        return f"the {name} of {paper}"
    return f"the calibrated {name}, after {paper}"


def _of_question(method: str, settings: Settings) -> Iterator[str]:
    alpha = settings.get("alpha", 0.05)
    level, confidence = f"at the {100 * alpha:g}% level", f"{100 * (1 - alpha):g}%"
    match method:
        case "test" | "periods" | "intervals" | "windows":
            yield from _of_trend_test(settings, level)
        case "slope":
            line = "ordinary least squares"
            if settings.get("estimator") == "theil_sen":
                line = "the method of Theil and Sen (1968)"
            against = settings.get("against")
            what = f"change per unit of {against}" if against else "linear trend"
            yield f"The {what} was estimated by {line}, with a {confidence} confidence interval."
            yield from _of_special_cases(settings)
        case "rates":
            yield "The trend in each period was estimated by ordinary least squares."
            yield (
                f"The {confidence} confidence intervals hold simultaneously for all periods of at "
                f"least {settings['min_length']} time steps, by a multiscale correction after "
                f"{_KV}."
                if settings["simultaneous"]
                else f"The {confidence} confidence intervals hold for each period on its own."
            )
        case "breaks":
            what = "slope" if settings.get("deriv") else "level"
            test = _credit(settings, "break test", _WU_ZHAO)
            yield f"Each series was tested {level} for an abrupt change of {what} with {test}."
        case "band":
            band = _credit(settings, "simultaneous confidence band", _WU_ZHAO)
            yield "The trend was estimated by jackknifed local linear regression."
            yield f"Its uncertainty is given at {confidence} by {band}."
        case "shape_test":
            band = _credit(settings, "simultaneous confidence band", _WU_ZHAO)
            yield f"The hypothesis of a {settings['shape']} trend was tested {level} with {band}."
        case "compare" | "reference" | "cluster":
            what = "a reference series" if method == "reference" else "each other"
            test = _credit(settings, "multiscale comparison", _KV_EARLIER)
            yield f"The trends of the series were compared with {what} {level} by {test}."
            if method == "cluster":
                yield "They were clustered by complete linkage on the pairwise statistics."
        case "spectral_test":
            model = f"ARMA({settings['ar_order']}, {settings['ma_order']})"
            yield (
                f"The fit of a time-varying {model} model was tested {level} with the spectral "
                "test of Preuss, Vetter and Dette (2011)."
            )
        case "detrend":
            what = "A least-squares line" if settings["trend"] == "line" else "A smooth trend"
            by = " for each calendar month" * bool(settings.get("by"))
            yield f"{what} was fitted{by}, and its departure from the mean was subtracted."


def _of_trend_test(settings: Settings, level: str) -> Iterator[str]:
    what, correction = _HYPOTHESES[settings.get("deriv", 1)], settings.get("correction")
    test = _credit(settings, "multiscale test", _KV if settings.get("deriv", 1) else _KV_EARLIER)
    if correction == "sizer":
        test = "the dependent SiZer of Park, Hannig and Kang (2009)"
    series = "The ranks of each series were" if settings.get("ranks") else "Each series was"
    yield f"{series} tested for {what} {level} with {test}."
    yield (
        "The level holds for each window width on its own, and not for the series as a whole."
        if correction in ("rowwise", "sizer")
        else "The level holds simultaneously for windows of all positions and widths."
    )
    yield from _of_special_cases(settings)


def _of_special_cases(settings: Settings) -> Iterator[str]:
    if "fewest_values" not in settings:
        return
    if settings.get("seasonal") in ("anomalies", "monthly"):
        yield "The slope over the whole record was judged against the scatter of the annual means."
    else:
        yield (
            "Any series with many tied values was also tested on its ranks, and any with under 20 "
            "values only for a linear trend."
        )


def _of_noise(settings: Settings) -> Iterator[str]:
    if settings.get("outliers") == "tame":
        yield "Isolated outliers were first shrunk towards the running median."
    if "n_members" in settings:
        yield (
            f"The mean of {settings['n_members']} ensemble members was analysed, and its noise was "
            "estimated from their spread."
        )
    elif "control" in settings:
        yield f"The noise was estimated from an unforced control ({settings['control']})."
        if settings.get("remove_drift"):
            yield "The linear drift of the control was subtracted from the data."
    elif "sigma" in settings or "autocovariance" in settings:
        yield "The long-run variance of the noise was taken as known."
    else:
        yield from _of_fit(settings)


def _of_fit(settings: Settings) -> Iterator[str]:
    calibrated, estimator = settings.get("method") != "published", settings.get("estimator", "kv")
    how = _ESTIMATORS.get(estimator, f"a block estimator of {_WU_ZHAO}")
    if calibrated and estimator in ("kv", "ols", "theil_sen"):
        how = "the most conservative of several autoregressive fits"
    elif estimator in ("ols", "theil_sen"):
        how = _ESTIMATORS["kv"]
    after = ""
    if detrend := {"line": "a line", "parabola": "a parabola"}.get(
        str(settings.get("detrend")).partition("_")[0]
    ):
        features = " and any significant steps, ramps or bumps" * (
            "features" in settings["detrend"]
        )
        after = f", after removing {detrend}{features}"
    yield f"The long-run variance of the noise was estimated by {how}{after}."
    if calibrated and "noise" in settings and "n_sim" in settings:
        noise = "AR(1) noise" + " and fractional Gaussian noise" * (
            settings["noise"] == "long_memory"
        )
        yield (
            f"Critical values came from Monte Carlo simulation of {noise}, and so allow for "
            "autocorrelation and for the error of that estimate."
        )


def of_field_significance(settings: Settings) -> Iterator[str]:
    """The sentence on the false discovery rate, if the result has it."""
    if rate := settings.get("fdr_alpha"):
        who = "Yekutieli (2001)" if settings.get("fdr_method") == "by" else "Hochberg (1995)"
        yield (
            f"For field significance, the false discovery rate was controlled at {rate:g} with the "
            f"procedure of Benjamini and {who}."
        )
