"""From mappings and data frames to the text that the library's one reader takes."""

from __future__ import annotations

import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core

Floats: TypeAlias = NDArray[np.float64]


def floats(values: Any, name: str) -> Floats:
    """A contiguous array, in which None and masked entries are NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _array(column: Any) -> NDArray[Any]:
    """A pandas column that is not NumPy's own becomes objects, with None where it has no value."""
    if hasattr(column, "isna") and (
        column.dtype == object or not isinstance(column.dtype, np.dtype)
    ):
        return np.where(
            np.asarray(column.isna()), np.asarray(None), np.asarray(column.astype(object))
        )
    return floats(column, "a masked column") if np.ma.isMaskedArray(column) else np.asarray(column)


def _cells(name: str, column: NDArray[Any], is_label: bool) -> Floats | list[str]:
    if column.dtype.kind in "biuf" and not is_label:
        return np.ascontiguousarray(column, dtype=float)
    if column.dtype.kind == "M":
        return [
            "" if text == "NaT" else text for text in np.datetime_as_string(column, unit="auto")
        ]
    if column.dtype.kind == "m":
        raise ValueError(f"column {name!r} holds durations: divide it by the model's unit of time")
    return [
        "" if cell is None else _quoted(str(int(cell) if isinstance(cell, bool) else cell))
        for cell in column.tolist()
    ]


def _is_dated(column: Any) -> bool:
    if getattr(getattr(column, "dtype", None), "kind", "") == "M":
        return True
    return any(isinstance(first, datetime.date) for first in np.ravel(column)[:1])


def _columns(data: Any, has_times: bool) -> dict[str, NDArray[Any]]:
    """Unless the options say where the times are, a lone column or index of dates serves as t."""
    if hasattr(data, "to_frame") and hasattr(data, "index"):
        data = data.to_frame(name="y" if data.name is None else data.name)
    if not hasattr(data, "items"):
        raise ValueError(
            f"data must be a path, a mapping of column names to arrays, a data frame or a "
            f"Simulation, not {type(data).__name__}"
        )
    columns = {str(name): _array(column) for name, column in data.items()}
    dated = [str(name) for name, column in data.items() if _is_dated(column)]
    index: Any = getattr(data, "index", None)
    for level, name in enumerate(index.names if index is not None else ()):
        values = index.get_level_values(level)
        if hasattr(values, "to_timestamp"):
            values = values.to_timestamp()
        if name is not None or _is_dated(values):
            name = "index" if name is None else str(name)
            columns.setdefault(name, _array(values))
            dated += [name] if _is_dated(values) else []
    if len(set(dated)) == 1 and not has_times and "t" not in map(str.lower, columns):
        columns["t"] = columns.pop(dated[0])
    return columns


def table(data: Any, has_times: bool, run_column: str) -> bytes:
    """CSV. Columns of runs by rows give a run for each, and share the others."""
    columns = _columns(data, has_times)
    shapes = {name: column.shape for name, column in columns.items()}
    shape = max(shapes.values(), key=len, default=())
    if len(shape) not in (1, 2) or any(own not in (shape, shape[-1:]) for own in shapes.values()):
        raise ValueError(
            f"the columns of data must have the same rows, but their shapes are {shapes}"
        )
    if len(shape) == 2:
        columns.setdefault(run_column, np.arange(shape[0])[:, np.newaxis])
    cells = [
        _cells(name, np.broadcast_to(column, shape).ravel(), name.lower() == run_column.lower())
        for name, column in columns.items()
    ]
    return _core.table_of(",".join(map(_quoted, columns)), cells, int(np.prod(shape)))
