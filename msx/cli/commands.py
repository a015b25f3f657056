"""The subcommands. Each is the accessor method of the same name, with its summary."""

from dataclasses import dataclass

from msx.field.detrend import DetrendOptions
from msx.methods.band.band import BandOptions
from msx.methods.breaks.break_options import BreakOptions
from msx.methods.common.options import Option, Options
from msx.methods.multiscale.trend_options import TrendOptions
from msx.methods.rates.rate_options import RateOptions
from msx.methods.slope.slope_options import SlopeOptions
from msx.time.options import RecordOptions


@dataclass(frozen=True)
class Command:
    """One subcommand. Its flags follow from the `kind` of its method's options."""

    question: str
    description: str
    example: str
    kind: type[Options]
    has_p_value: bool = False
    takes_seasons: bool = True

    @property
    def options(self) -> dict[str, Option]:
        """The keywords that are flags."""
        return (RecordOptions.declared if self.takes_seasons else {}) | self.kind.declared


def flag(keyword: str) -> str:
    """The flag for a method's keyword."""
    return "--" + keyword.replace("_", "-")


COMMANDS = {
    "test": Command(
        question="Is there a trend, and which way?",
        description="Runs the calibrated multiscale test, after Khismatullina and Vogt, per cell.",
        example="tas_*.nc -o significance.nc --var tas --start 1950 --fdr --plot map.png",
        kind=TrendOptions,
        has_p_value=True,
    ),
    "slope": Command(
        question="How much does it change?",
        description="Fits a line in every cell, with an interval that allows for autocorrelation.",
        example="pr.nc -o slopes.nc --estimator theil_sen --fdr",
        kind=SlopeOptions,
        has_p_value=True,
    ),
    "rates": Command(
        question="How fast, in any period?",
        description="Fits a line to each period, with intervals that hold for all periods at once.",
        example="tas.nc -o rates.nc --between 1979:2000 --between 2001:2020 --plot rates.png",
        kind=RateOptions,
    ),
    "breaks": Command(
        question="Is there a jump?",
        description="Runs the calibrated break test, after Wu and Zhao, in every cell.",
        example="flow.nc -o breaks.nc --fdr",
        kind=BreakOptions,
        has_p_value=True,
    ),
    "band": Command(
        question="What is the trend, with a simultaneous band?",
        description="Smooths every cell, with a calibrated confidence band after Wu and Zhao.",
        example="tas.nc -o band.nc --bandwidth 0.1",
        kind=BandOptions,
    ),
    "detrend": Command(
        question="What is left without the trend?",
        description="Writes the data less its trend, with its steps, mean and seasonal cycle.",
        example="sst.nc -o detrended.nc --trend smooth",
        kind=DetrendOptions,
        takes_seasons=False,
    ),
}
