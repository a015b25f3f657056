"""What the array functions return."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray


class Result(dict[str, NDArray[Any]]):
    """Named arrays, readable as keys or as attributes.

    Attributes
    ----------
    settings : dict
        The options that took effect, with defaults filled in.
    """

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
