"""The files that the command writes: never an input, and never left half written."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msx._interrupts import temporary_folder, uninterrupted
from msx.io.writing import is_zarr

_ZARR_MARKS = ("zarr.json", ".zgroup")


def check_targets(targets: Sequence[Path], inputs: Sequence[str | Path], overwrite: bool) -> None:
    """Refuse, before any work is done, a target that must not or cannot be written."""
    for number, target in enumerate(targets):
        for source in inputs:
            if _overlap(target, Path(source)):
                raise ValueError(
                    f"writing {target} would change the input {source}; choose another name"
                )
        if any(_overlap(target, other) for other in targets[:number]):
            raise ValueError(f"the result and the picture would both go to {target}; rename one")
        _check_replaceable(target, overwrite)
        folder = _real(target).parent
        if not folder.is_dir():
            raise ValueError(f"cannot write {target}: there is no folder {folder}; make it first")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise ValueError(
                f"cannot write {target}: no permission to write in {folder}; choose another folder"
            )


@contextmanager
def replacing(target: Path, overwrite: bool) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `target` if all goes well."""
    real = _real(target)
    with temporary_folder(real.parent) as folder:
        draft = folder / f"new{target.suffix}"
        yield draft
        if draft.is_file():
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        _check_replaceable(target, overwrite)  # it may have appeared in the meantime
        with uninterrupted():
            if real.exists():
                shutil.copymode(real, draft)
            if real.is_dir():
                _swap_folders(draft, real, folder / "earlier")
            else:
                draft.replace(real)


def _swap_folders(draft: Path, target: Path, aside: Path) -> None:
    target.rename(aside)
    try:
        draft.rename(target)
    except OSError:
        aside.rename(target)
        raise


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _same(first: Path, second: Path) -> bool:
    return first == second or (first.exists() and second.exists() and first.samefile(second))


def _overlap(first: Path, second: Path) -> bool:
    """Whether the paths are one file under any name, or one lies inside the other."""
    first, second = _real(first), _real(second)
    return any(_same(first, place) for place in (second, *second.parents)) or any(
        _same(second, place) for place in first.parents
    )


def _check_replaceable(target: Path, overwrite: bool) -> None:
    if not target.exists():
        return
    if is_zarr(target):
        if not any((target / mark).is_file() for mark in _ZARR_MARKS):
            raise ValueError(f"{target} exists and is not a Zarr store; choose another name")
    elif not target.is_file():
        kind = "a folder" if target.is_dir() else "not a regular file"
        raise ValueError(f"{target} is {kind}; give the name of a file to write")
    if not overwrite:
        raise ValueError(f"{target} exists; pass --overwrite to replace it, or choose another name")
