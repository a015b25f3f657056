"""Show a class of options as the keywords of one of the accessor's methods."""

import inspect
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

from msx.cf.description import Description, describe
from msx.field.by_season import by_season
from msx.field.field import Field
from msx.methods.common.docstrings import joined, sections
from msx.methods.common.keywords import Keywords, make_options, with_keywords
from msx.methods.common.method import Kind
from msx.time.options import Aggregate, RecordOptions, Seasonal, SeasonChoice

Answer = TypeVar("Answer", covariant=True)


class _Bound(Protocol[Keywords, Answer]):
    def __call__(
        self,
        dim: Hashable | None = None,
        seasonal: Seasonal = "auto",
        season: SeasonChoice = None,
        year_start: int = 1,
        aggregate: Aggregate = "mean",
        min_coverage: float | None = None,
        *args: Keywords.args,
        **options: Keywords.kwargs,
    ) -> Answer: ...


class FieldMethod(Protocol[Keywords, Answer]):
    """What a type checker sees: ``dim``, the `RecordOptions` and the method's own."""

    def __get__(self, accessor: object, owner: type | None = None) -> _Bound[Keywords, Answer]: ...


def field_method(
    kind: Callable[Keywords, Kind], on_arrays: object = None
) -> Callable[[Callable[[Any, Field, Kind], Answer]], FieldMethod[Keywords, Answer]]:
    """Turn ``method(self, field, options)`` into ``method(self, dim=None, *, seasonal=...)``.

    The docstring takes its list of results and its notes from that of the function `on_arrays`.
    """

    def decorate(function: Callable[[Any, Field, Kind], Answer]) -> Any:
        def call(self: Any, dim: Hashable | None = None, **keywords: Any) -> Answer:
            timing, options = make_options([RecordOptions, kind], keywords, "dim")

            def of(description: Description, timing: RecordOptions, options: Kind) -> Answer:
                return function(self, Field.of(description, timing, options), options)

            return by_season(of, describe(self.source, dim), timing, options)

        return with_keywords(
            call, function, [kind, RecordOptions], documented(function, on_arrays), "accessor"
        )

    return decorate


_EXAMPLE_DATA = """\
The synthetic data has 60 years at three stations, of which only the last one warms.

>>> import msx, numpy as np, xarray as xr
>>> noise = np.random.default_rng(1).standard_normal((60, 3))
>>> values = noise + np.outer(np.arange(60), [0, 0, 0.1])
>>> coords = {"time": xr.date_range("1961", periods=60, freq="YS"), "station": ["a", "b", "c"]}
>>> tas = xr.DataArray(values, coords, name="tas", attrs={"units": "K"})"""


def documented(method: object, on_arrays: object = None) -> str:
    """The docstring of one of the accessor's methods, with the data that its example needs."""
    own = sections(inspect.getdoc(method) or "")
    if on_arrays:
        other = sections(inspect.getdoc(on_arrays) or "")
        _, bullet, results = other["Returns"].partition("\n\n    - ")
        own["Returns"] += bullet + results
        own.setdefault("Notes", other.get("Notes", ""))
    if "Examples" in own:
        own["Examples"] = f"{_EXAMPLE_DATA}\n{own['Examples']}"
    return joined(own)
