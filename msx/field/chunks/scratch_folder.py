"""Where temporary files go, and how a user can move them."""

import os
import tempfile

import dask

_SETTING = "temporary-directory"


def scratch_folder() -> str:
    """Dask's ``temporary-directory``, made if it is missing, or else the system's."""
    folder = os.path.expanduser(dask.config.get(_SETTING, None) or tempfile.gettempdir())
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise unusable(folder, error) from error
    return folder


def unusable(folder: str, error: OSError) -> OSError:
    """The error for a folder that is full or cannot be written, naming the setting in force."""
    variable = "DASK_TEMPORARY_DIRECTORY" if dask.config.get(_SETTING, None) else "TMPDIR"
    return OSError(
        error.errno,
        f"cannot write temporary files in {folder} ({error.strerror}); name a writable folder "
        f"with more room in {variable} before starting, or in Python with "
        f"dask.config.set({{{_SETTING!r}: folder}})",
    )
