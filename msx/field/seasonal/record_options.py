"""The options that every method of the accessor has."""

from typing import Literal

from msx.methods.common.options import Options, option

Seasonal = Literal["auto", "annual", "anomalies", "none"]


class RecordOptions(Options):
    """How a variable becomes the record that is tested."""

    seasonal: Seasonal = option(
        "auto",
        "For monthly or daily data: take annual means, remove the seasonal cycle, or neither. "
        '"auto" takes annual means given 20 whole years, and anomalies given 3.',
    )
