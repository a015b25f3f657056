"""The flags that give series for all cells: ``--covariates`` and ``--against``."""

import glob
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from msx.cf.description import describe
from msx.cli.inputs import reading_flags
from msx.io.opening import expand_paths, open_dataset


class Series(NamedTuple):
    """Some variables of some files; or, without files, of the input itself."""

    paths: list[Path]
    names: list[str]

    @classmethod
    def parse(cls, text: str) -> "Series":
        """Read an argument of the form FILE, FILE:NAME,NAME or NAME,NAME."""
        for place, names in (text, ""), text.rpartition(":")[::2]:
            if place and (Path(place).expanduser().exists() or glob.glob(place)):
                return cls(expand_paths(place), [name for name in names.split(",") if name])
        if Path(text).suffix or ":" in text:
            raise FileNotFoundError(f"{text.rpartition(':')[0] or text}: no such file")
        return cls([], text.split(","))

    def opened(self, stack: ExitStack, args: Namespace) -> list[xr.Dataset | str]:
        """Open the series, in the form that the method's keyword takes."""
        if not self.paths:
            return list(self.names)
        data = stack.enter_context(open_dataset(self.paths, **reading_flags(self.paths, args)))
        offered = list(map(str, describe(data, None).data))
        for name in set(self.names) - set(offered):
            raise ValueError(
                f"{self.paths[0]} has no series {name!r}; after its name and a colon, give any of: "
                + ", ".join(offered)
            )
        return [data.drop_vars(set(offered) - set(self.names or offered))]
