"""Packages that only some formats need."""

from importlib.util import find_spec


def require(package: str, extra: str, purpose: str) -> None:
    """Name the extra to install if `package` is missing."""
    if find_spec(package) is None:
        raise ImportError(f"{purpose} needs {package}: pip install 'msx[{extra}]'")
