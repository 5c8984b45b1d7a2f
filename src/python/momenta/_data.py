"""From mappings and data frames to the typed columns that the library's reader takes."""

from __future__ import annotations

import datetime
from types import UnionType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
#: Seconds since 1970, nanoseconds beyond them, and whether each date has a time zone.
Dates: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]
Cells: TypeAlias = Floats | Dates | list[str]

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOT_A_TIME = np.iinfo(np.int64).min  # NumPy's NaT.


def floats(values: Any, name: str) -> Floats:
    """A contiguous array, in which None and masked entries are NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def _array(column: Any, names_runs: bool) -> NDArray[Any]:
    """A pandas column that is not NumPy's own becomes objects, with None where it has no value.

    Dates in a time zone would be slow as objects. They become UTC, in a dtype that is marked so.
    """
    if np.ma.isMaskedArray(column):
        return floats(column, "a masked column")
    if not hasattr(column, "isna") or (
        isinstance(column.dtype, np.dtype) and column.dtype != object
    ):
        return np.asarray(column)
    if getattr(column.dtype, "tz", None) is not None and not names_runs:
        unit = f"datetime64[{column.dtype.unit}]"
        return np.asarray(column, dtype=unit).view(np.dtype(unit, metadata={"zoned": True}))
    return np.where(np.asarray(column.isna()), np.asarray(None), np.asarray(column.astype(object)))


def _holds(column: NDArray[Any], kinds: type | UnionType) -> bool:
    """Whether all its objects but None are of those kinds."""
    return column.dtype == object and all(
        issubclass(kind, kinds) for kind in set(map(type, column.flat)) - {type(None)}
    )


def _is_dated(column: NDArray[Any]) -> bool:
    """By its first value."""
    if column.dtype != object:
        return column.dtype.kind == "M"
    return isinstance(next((cell for cell in column.flat if cell is not None), None), datetime.date)


def _instant(date: datetime.date | None) -> tuple[int, int, bool]:
    if date is None or date != date:  # The second is pandas' NaT.
        return _NOT_A_TIME, 0, False
    seconds = (date.toordinal() - _EPOCH) * 86400
    if not isinstance(date, datetime.datetime):
        return seconds, 0, False
    offset = date.utcoffset()
    seconds += date.hour * 3600 + date.minute * 60 + date.second
    seconds -= round(offset.total_seconds()) if offset else 0
    return seconds, date.microsecond * 1000 + getattr(date, "nanosecond", 0), offset is not None


def _dates(column: NDArray[Any]) -> Dates:
    if column.dtype.kind == "M":
        seconds = column.astype("datetime64[s]")
        beyond = (column - seconds).astype("timedelta64[ns]")
        zoned = np.full(len(column), "zoned" in (column.dtype.metadata or {}))
        return seconds.view(np.int64), beyond.view(np.int64), zoned
    parts = np.array([_instant(date) for date in column], dtype=np.int64).reshape(-1, 3)
    return parts[:, 0].copy(), parts[:, 1].copy(), parts[:, 2] > 0


def _cells(name: str, column: NDArray[Any], names_runs: bool) -> Cells:
    """The names of runs are text, so that large whole numbers keep their digits."""
    if column.dtype.kind == "m":
        raise ValueError(f"column {name!r} holds durations: divide it by the model's unit of time")
    if names_runs and column.dtype.kind == "M":
        texts = np.datetime_as_string(column, unit="auto").tolist()
        return ["" if text == "NaT" else text for text in texts]
    if not names_runs:
        if column.dtype.kind in "biuf":
            return np.ascontiguousarray(column, dtype=float)
        if _holds(column, int | float | np.integer):
            return column.astype(float)
        if column.dtype.kind == "M" or _holds(column, datetime.date):
            return _dates(column)
    return [
        "" if cell is None else str(int(cell) if isinstance(cell, bool) else cell)
        for cell in column.tolist()
    ]


def _columns(data: Any, has_times: bool, runs: str) -> dict[str, NDArray[Any]]:
    """Unless the options say where the times are, a lone column or index of dates serves as t."""
    if hasattr(data, "to_frame") and hasattr(data, "index"):
        data = data.to_frame(name="y" if data.name is None else data.name)
    if not hasattr(data, "items"):
        raise ValueError(
            f"data must be a path, a mapping of column names to arrays, a data frame or a "
            f"Simulation, not {type(data).__name__}"
        )
    columns = {
        str(name): _array(column, str(name).lower() == runs) for name, column in data.items()
    }
    dated = [name for name, column in columns.items() if _is_dated(column)]
    index: Any = getattr(data, "index", None)
    for level, name in enumerate(index.names if index is not None else ()):
        values = index.get_level_values(level)
        if hasattr(values, "to_timestamp"):
            values = values.to_timestamp()
        values = _array(values, str(name).lower() == runs)
        if name is not None or _is_dated(values):
            name = "index" if name is None else str(name)
            columns.setdefault(name, values)
            dated += [name] if _is_dated(values) else []
    if len(set(dated)) == 1 and not has_times and "t" not in map(str.lower, columns):
        columns["t"] = columns.pop(dated[0])
    return columns


def typed_columns(data: Any, has_times: bool, run_column: str) -> list[tuple[str, Cells]]:
    """Columns of runs by rows give a run for each, and share the others."""
    columns = _columns(data, has_times, run_column.lower())
    shapes = {name: column.shape for name, column in columns.items()}
    shape = max(shapes.values(), key=len, default=())
    if len(shape) not in (1, 2) or any(own not in (shape, shape[-1:]) for own in shapes.values()):
        raise ValueError(
            f"the columns of data must have the same rows, but their shapes are {shapes}"
        )
    if len(shape) == 2:
        columns.setdefault(run_column, np.arange(shape[0])[:, np.newaxis])
    flat = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
    return [
        (name, _cells(name, column, name.lower() == run_column.lower()))
        for name, column in flat.items()
    ]
