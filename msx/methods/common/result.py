"""What the array functions return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from msx.methods.common.output import Outputs


@dataclass(frozen=True)
class Origin:
    """What a summary needs to know of the call that gave a result."""

    method: str
    outputs: Outputs
    #: Where time lies in the results that have it.
    axis: int
    #: The attributes of each result, such as its units, where they are known.
    attrs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


class Result(dict[str, NDArray[Any]]):
    """Hold the named arrays that a function on arrays returns.

    It is a dictionary whose entries can also be read as attributes.

    Parameters
    ----------
    arrays : mapping of str to numpy.ndarray
        These are the results, by their names.
    settings : mapping, optional
        These are the options that took effect.

    Attributes
    ----------
    settings : dict
        These are the options that took effect, with their defaults filled in.
    labels : pandas.Index or None
        These are the labels of the series, if the data was a DataFrame.

    See Also
    --------
    summary : Say in words what a result has found.

    Examples
    --------
    >>> import msx, numpy as np
    >>> result = msx.trend_test(np.random.default_rng(1).standard_normal(60))
    >>> result.p_value is result["p_value"], result.settings["alpha"]
    (True, 0.05)
    """

    labels: Any = None
    origin: Origin | None = None

    def __init__(
        self, arrays: Mapping[str, NDArray[Any]], settings: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(arrays)
        self.settings = dict(settings or {})

    def __getattr__(self, name: str) -> NDArray[Any]:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no result {name!r}; there are: {', '.join(self)}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]
