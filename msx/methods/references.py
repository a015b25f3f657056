"""The papers behind the methods, by the short form in which a text cites them."""

import re

REFERENCES = {
    "Benjamini and Hochberg (1995)": (
        "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society, "
        "Series B, 57, 289-300."
    ),
    "Benjamini and Yekutieli (2001)": (
        "Benjamini, Y. and Yekutieli, D. (2001). The control of the false discovery rate in "
        "multiple testing under dependency. Annals of Statistics, 29, 1165-1188."
    ),
    "Hall and Van Keilegom (2003)": (
        "Hall, P. and Van Keilegom, I. (2003). Using difference-based methods for inference in "
        "nonparametric regression with time series errors. Journal of the Royal Statistical "
        "Society, Series B, 65, 443-456."
    ),
    "Khismatullina and Vogt (2018)": (
        "Khismatullina, M. and Vogt, M. (2018). Multiscale inference for nonparametric time "
        "trends. Preprint, University of Bonn."
    ),
    "Khismatullina and Vogt (2020)": (
        "Khismatullina, M. and Vogt, M. (2020). Multiscale inference and long-run variance "
        "estimation in non-parametric regression with time series errors. Journal of the Royal "
        "Statistical Society, Series B, 82, 5-37. doi:10.1111/rssb.12347"
    ),
    "Park, Hannig and Kang (2009)": (
        "Park, C., Hannig, J. and Kang, K.-H. (2009). Improved SiZer for time series. Statistica "
        "Sinica, 19, 1511-1530."
    ),
    "Preuss, Vetter and Dette (2011)": (
        "Preuss, P., Vetter, M. and Dette, H. (2011). Testing semiparametric hypotheses in locally "
        "stationary processes. Preprint, Ruhr University Bochum."
    ),
    "Sen (1968)": (
        "Sen, P. K. (1968). Estimates of the regression coefficient based on Kendall's tau. "
        "Journal of the American Statistical Association, 63, 1379-1389."
    ),
    "Wilks (2016)": (
        'Wilks, D. S. (2016). "The stippling shows statistically significant grid points": how '
        "research results are routinely overstated and overinterpreted, and what to do about it. "
        "Bulletin of the American Meteorological Society, 97, 2263-2273."
    ),
    "Wu and Zhao (2007)": (
        "Wu, W. B. and Zhao, Z. (2007). Inference of trends in time series. Journal of the Royal "
        "Statistical Society, Series B."
    ),
}


def cited_in(text: str) -> list[str]:
    """The full references for the papers that a text cites."""
    text = re.sub(r"\s+", " ", text)
    return [full for short, full in REFERENCES.items() if short in text]
