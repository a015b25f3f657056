"""Tell the formats apart, and refuse a file that is of none of them or is cut short."""

import glob
import importlib.util
import json
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Literal

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF3 = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OTHER_FORMATS = {
    b"GRIB": "it is GRIB, which `cdo -f nc copy` converts",
    b"\x1f\x8b": "it is compressed with gzip, so unpack it first",
    b"PK\x03\x04": "it is a zip archive, so unpack it first",
    b"<": "it looks like a web page, so the download may have failed; fetch it again",
}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".rdb")
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def literal(path: Path) -> Path:
    """The path in a form that no library takes for an address or another file.

    Raises
    ------
    ValueError
        If it has no such form.
    """
    full = path.parent.resolve() / path.name if path.name != ".." else path.resolve()
    marks = ["\\"] * (os.sep == "/") + ["::"] * (full.is_dir() or full.suffix.lower() == ".zarr")
    for mark in marks:
        if mark in str(full):
            raise ValueError(
                f"{path}: the NetCDF and Zarr libraries would take the {mark} in its path for a "
                "separator; rename the file or its folder"
            )
    return full


def kind_of(path: Path) -> Literal["array", "table", "raster"]:
    """NetCDF and Zarr hold arrays, and so does any file that is of no format that msx reads."""
    if not path.is_file():
        return "array"
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(_TIFF):
        return "raster"
    is_text = path.suffix.lower() in _TEXT_ENDINGS and not start.startswith(
        (*_NETCDF3, _HDF5, *_OTHER_FORMATS)
    )
    return "table" if is_text or is_workbook(path) else "array"


def is_workbook(path: Path) -> bool:
    """Whether the name is that of an Excel workbook."""
    return path.suffix.lower() in (".xlsx", ".xlsm")


def engine_options(path: Path) -> dict[str, Any]:
    """The keywords with which `xarray.open_dataset` reads `path`."""
    return _zarr_options(path) if path.is_dir() else _netcdf_options(path)


def _zarr_options(path: Path) -> dict[str, Any]:
    if _is_zarr_array(path):
        raise OSError(f"{path}: is one array of a Zarr store; name the store that holds it")
    if not _is_store(path):
        for pattern in ("*.nc", "*.nc4", "*.zarr", "**/*.nc"):
            if any(path.glob(pattern)):
                example = Path(glob.escape(str(path)), pattern)
                raise OSError(
                    f'{path}: is a folder but no Zarr store; name its files, as in "{example}"'
                )
        raise OSError(f"{path}: is a folder but no Zarr store; name the files themselves")
    if importlib.util.find_spec("zarr") is None:
        raise OSError(f"{path}: reading Zarr needs the zarr package (pip install zarr)")
    return {"engine": "zarr", "consolidated": False}


def _is_store(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def _is_zarr_array(path: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return json.loads((path / "zarr.json").read_bytes())["node_type"] == "array"
    return (path / ".zarray").exists()


def _netcdf_options(path: Path) -> dict[str, Any]:
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(8)
        if start.startswith(_NETCDF3):
            file.seek(0)
            try:
                promised = _promised_size(file)
            except (EOFError, LookupError, OverflowError, OSError):
                raise OSError(
                    f"{path}: is truncated or damaged in its header; fetch it again"
                ) from None
            if size < promised:
                raise OSError(f"{path}: is truncated ({size} of {promised} bytes); fetch it again")
        elif not _is_hdf5(file, size):
            advice = [text for magic, text in _OTHER_FORMATS.items() if start.startswith(magic)]
            advice += [] if size else ["it is empty, so fetch it again"]
            advice = advice or [
                "if it is a table, end its name in .csv or .txt, or save it as .xlsx; otherwise "
                "convert it to NetCDF, Zarr or GeoTIFF, or leave it out"
            ]
            raise OSError("; ".join([f"{path}: is not a NetCDF file", *advice]))
    return {"engine": "netcdf4"}


def _is_hdf5(file: BinaryIO, size: int) -> bool:
    """The signature comes first, or after a user block of 512 bytes times a power of two."""
    for offset in (0, *(2**power for power in range(9, size.bit_length()))):
        file.seek(offset)
        if file.read(len(_HDF5)) == _HDF5:
            return True
    return False


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Reads the fields of a NetCDF 3 header in turn: classic, 64-bit offset or 64-bit data."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        version = self.number(4) % 256
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int) -> int:
        raw = self.file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def entries(self) -> range:
        self.number(4)  # the tag that says which list this is
        return range(self.count())

    def skip_values(self, item_bytes: int = 1) -> None:
        self.file.seek(_padded(self.count() * item_bytes), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(_TYPE_BYTES[self.number(4)])


def _promised_size(file: BinaryIO) -> int:
    """Where a NetCDF 3 file should end, by its header. The library reads what is cut off as zeros.

    Raises
    ------
    EOFError, LookupError
        If the header itself is cut short or damaged.
    """
    header = _Header(file)
    records = header.count()
    if records == 256**header.count_bytes - 1:  # a streamed file does not say how many it has
        records = 0
    lengths = []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.count())
    header.skip_attributes()

    ends, in_records = [0], []
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.count()  # the stored size, which overflows for large variables
        begin = header.number(header.offset_bytes)
        if 0 in shape:
            in_records.append((begin, size))
        else:
            ends.append(begin + size)
    if records and in_records:
        sizes = [size for _, size in in_records]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [begin + (records - 1) * stride + size for begin, size in in_records]
    return max(ends)
