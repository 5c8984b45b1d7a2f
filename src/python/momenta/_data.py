"""From mappings and data frames to the typed columns that the library's reader takes."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Iterable, Sequence
from types import UnionType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._warnings import warn

Floats: TypeAlias = NDArray[np.float64]
#: Seconds since 1970, nanoseconds beyond them, and offsets from UTC, or NaN with no zone.
Dates: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int64], Floats]
Cells: TypeAlias = Floats | Dates | list[str]

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOT_A_TIME = np.iinfo(np.int64).min  # NumPy's NaT.


def is_series(values: Any) -> bool:
    return hasattr(values, "to_frame") and hasattr(values, "index")


def _has_masks(values: Any) -> bool:
    """NumPy drops the masks of the arrays in a list."""
    if not isinstance(values, list | tuple):
        return np.ma.isMaskedArray(values)
    nests = any(
        issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in set(map(type, values))
    )
    return nests and any(map(_has_masks, values))


def _unmasked(values: Any) -> NDArray[Any]:
    """With NaN for what is masked. Single precision stays so."""
    if isinstance(values, list | tuple) and _has_masks(values):
        return np.array([_unmasked(part) for part in values])
    if np.iscomplexobj(values):
        raise TypeError("they are complex")
    is_real = isinstance(values, np.ndarray) and values.dtype.kind == "f"
    return np.ma.filled(np.ma.asarray(values, dtype=None if is_real else float), np.nan)


def floats(values: Any, name: str) -> Floats:
    """A contiguous array, in which None and masked entries are NaN."""
    try:
        return np.array(_unmasked(values), dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def _array(column: Any, names_runs: bool) -> NDArray[Any]:
    """A pandas column that is not NumPy's own becomes objects, with None where it has no value.

    Dates in a time zone would be slow as objects. They become UTC, with offsets in the dtype.
    """
    if _has_masks(column):
        try:
            return _unmasked(column)
        except (TypeError, ValueError) as error:
            raise ValueError(f"a masked column must be numbers: {error}") from None
    if not (hasattr(column, "isna") and hasattr(column, "dtype")) or (
        isinstance(column.dtype, np.dtype) and column.dtype != object
    ):
        return np.asarray(column)
    if column.dtype.kind == "f" and hasattr(column.dtype, "numpy_dtype") and not names_runs:
        return np.asarray(column.to_numpy(dtype=column.dtype.numpy_dtype, na_value=np.nan))
    if getattr(column.dtype, "tz", None) is not None and not names_runs:
        unit = f"datetime64[{column.dtype.unit}]"
        universal = np.asarray(column, dtype=unit)
        local = np.asarray(getattr(column, "dt", column).tz_localize(None), dtype=unit)
        offsets = (local - universal) / np.timedelta64(1, "s")
        return universal.view(np.dtype(unit, metadata={"offsets": offsets}))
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


def _instant(date: datetime.date | None) -> tuple[int, int, float]:
    if date is None or date != date:  # The second is pandas' NaT.
        return _NOT_A_TIME, 0, np.nan
    seconds = (date.toordinal() - _EPOCH) * 86400
    if not isinstance(date, datetime.datetime):
        return seconds, 0, np.nan
    offset = date.utcoffset()
    seconds += date.hour * 3600 + date.minute * 60 + date.second
    seconds -= round(offset.total_seconds()) if offset else 0
    beyond = date.microsecond * 1000 + getattr(date, "nanosecond", 0)
    return seconds, beyond, np.nan if offset is None else offset.total_seconds()


def _dates(column: NDArray[Any]) -> Dates:
    if column.dtype.kind == "M":
        seconds = column.astype("datetime64[s]")
        beyond = (column - seconds).astype("timedelta64[ns]")
        marks: dict[str, Any] = dict(column.dtype.metadata or {})
        offsets = np.resize(marks.get("offsets", np.nan), len(column))
        return seconds.view(np.int64), beyond.view(np.int64), offsets
    parts = np.array([_instant(date) for date in column], dtype=float).reshape(-1, 3)
    return parts[:, 0].astype(np.int64), parts[:, 1].astype(np.int64), parts[:, 2].copy()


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


def run_names(labels: Any) -> list[str]:
    """As a column of them would name its runs."""
    names = _cells("run", _array(labels, names_runs=True).ravel(), names_runs=True)
    assert isinstance(names, list)
    return names


def _widened(column: NDArray[Any], missing: Any) -> NDArray[Any]:
    """In single precision -999.9 is -999.90002, which would no longer be the code that it was."""
    if column.dtype.kind != "f" or column.dtype.itemsize >= 8 or missing is None:
        return column
    wide = column.astype(float)
    is_one = isinstance(missing, str) or not isinstance(missing, Iterable)
    for code in [missing] if is_one else missing:
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            wide[column == column.dtype.type(code)] = float(str(code))
    return wide


def _aligned(items: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Series in a mapping follow the first one's index."""
    first = next(((name, own.index) for name, own in items if is_series(own)), None)
    for k, (name, column) in enumerate(items):
        if first is None or not is_series(column) or column.index.equals(first[1]):
            continue
        if len(column) != len(first[1]):
            continue
        if column.index.is_unique and first[1].is_unique and column.index.isin(first[1]).all():
            items[k] = name, column.reindex(first[1])
        else:
            warn(
                [
                    f"columns {first[0]!r} and {name!r} have different indexes, "
                    "and are taken in order"
                ]
            )
    return items


def _columns(data: Any, has_times: bool, runs: str) -> list[tuple[str, NDArray[Any]]]:
    """Unless the options say where the times are, a lone column or index of dates serves as t."""
    if not hasattr(data, "items"):
        raise ValueError(
            f"data must be a path, a mapping of column names to arrays, a data frame, an array or "
            f"a Simulation, not {type(data).__name__}"
        )
    columns = [
        (name, _array(column, name.lower() == runs))
        for name, column in _aligned([(str(name), column) for name, column in data.items()])
    ]
    index: Any = getattr(data, "index", None)
    for level, name in enumerate(index.names if index is not None else ()):
        values = index.get_level_values(level)
        if hasattr(values, "to_timestamp"):
            values = values.to_timestamp()
        values = _array(values, str(name).lower() == runs)
        if name is not None or _is_dated(values):
            name = "index" if name is None else str(name)
            if all(name != other for other, _ in columns):
                columns.append((name, values))
    dated = [k for k, (_, column) in enumerate(columns) if _is_dated(column)]
    if len(dated) == 1 and not has_times and all(name.lower() != "t" for name, _ in columns):
        columns.append(("t", columns.pop(dated[0])[1]))
    return columns


def bare_columns(
    data: Any, observations: Sequence[str], inputs: Sequence[str]
) -> dict[str, NDArray[Any]]:
    """Rows by the observations and then the inputs, after any axis of runs.

    If the model has one observation and no input, that last axis may be left out.
    """
    names = [*observations, *inputs]
    try:
        values = _unmasked(data)
    except (TypeError, ValueError) as error:
        raise ValueError(f"data that is a bare array must be numbers: {error}") from None
    if values.ndim in (2, 3) and values.shape[-1] == len(names):
        return {name: values[..., k] for k, name in enumerate(names)}
    if values.ndim in (1, 2) and len(names) == 1:
        if values.ndim == 2 and values.shape[1] == 2 < values.shape[0]:
            warn(
                [
                    f"data of shape {values.shape} is read as {len(values)} runs of two rows; if a "
                    f"column holds the times, give a mapping with 't' and {names[0]!r}"
                ]
            )
        return {names[0]: values}
    raise ValueError(
        f"data is an array of shape {values.shape}: it must have a column for each of "
        f"{', '.join(names)}, or be a mapping or a frame that names its columns"
    )


def typed_columns(
    data: Any, *, has_times: bool, run_column: str, unnamed: str, missing: Any
) -> list[tuple[str, Cells]]:
    """Columns of runs by rows give a run for each, and share the others.

    A series with no name is the column `unnamed`. Two columns of one name both reach the reader.
    """
    if is_series(data):
        data = data.to_frame(name=unnamed if data.name is None else data.name)
    columns = _columns(data, has_times, run_column.lower())
    shapes = [column.shape for _, column in columns]
    shape = max(shapes, key=len, default=())
    if len(shape) not in (1, 2) or any(own not in (shape, shape[-1:]) for own in shapes):
        listed = {name: column.shape for name, column in columns}
        raise ValueError(
            f"the columns of data must have the same rows, but their shapes are {listed}"
        )
    if len(shape) == 2 and shape[1] == 1 < shape[0]:
        warn(
            [
                f"column {columns[shapes.index(shape)][0]!r} has the shape {shape}, so it is "
                f"read as {shape[0]} runs of one row; for one run, flatten it with ravel()"
            ]
        )
    if len(shape) == 2 and all(name != run_column for name, _ in columns):
        columns.append((run_column, np.arange(shape[0])[:, np.newaxis]))
    return [
        (
            name,
            _cells(
                name,
                np.broadcast_to(_widened(column, missing), shape).ravel(),
                name.lower() == run_column.lower(),
            ),
        )
        for name, column in columns
    ]
