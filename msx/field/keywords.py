"""Show a class of options as the keywords of one of the accessor's methods."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

from msx.cf.description import Description, describe
from msx.field.by_season import by_season
from msx.field.field import Field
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
    kind: Callable[Keywords, Kind],
) -> Callable[[Callable[[Any, Field, Kind], Answer]], FieldMethod[Keywords, Answer]]:
    """Turn ``method(self, field, options)`` into ``method(self, dim=None, *, seasonal=...)``."""

    def decorate(function: Callable[[Any, Field, Kind], Answer]) -> Any:
        def call(self: Any, dim: Hashable | None = None, **keywords: Any) -> Answer:
            timing, options = make_options([RecordOptions, kind], keywords, "dim")

            def of(description: Description, timing: RecordOptions, options: Kind) -> Answer:
                return function(self, Field.of(description, timing, options), options)

            return by_season(of, describe(self.source, dim), timing, options)

        return with_keywords(call, function, [RecordOptions, kind], _LEADING)

    return decorate


_LEADING = """dim : hashable, optional
    The time dimension. By default the one that looks like time."""
