"""What all calls share: options, parameters, progress and warnings."""

from __future__ import annotations

import difflib
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Floats, floats, table
from ._model import Model
from ._results import Fit, Simulation

Params: TypeAlias = Mapping[str, ArrayLike] | Fit | None
Progress: TypeAlias = bool | Callable[[float], object] | None

RUNNING = ("t0", "backend", "threads", "device")
FILTERING = (
    *RUNNING,
    "tolerance",
    "max_pieces",
    "order",
    "paper",
    "prediction",
    "expansion_order",
    "max_step",
    "update",
    "frame",
    "repair",
)
READING = (
    "dt",
    "column",
    "time_unit",
    "date_order",
    "missing",
    "wide",
    "encoding",
    "delimiter",
    "decimal",
)
DRAWING = ("steps", "dt", "seed")


class MomentaWarning(UserWarning):
    """A run failed or may be inaccurate, or the data looks odd."""


def failures(
    what: str, names: Sequence[str], causes: Sequence[str], rows: Floats | None = None
) -> list[str]:
    """A message on the first of them, if there are any."""
    failed = [k for k, cause in enumerate(causes) if cause]
    if not failed:
        return []
    first = failed[0]
    place = "" if rows is None else f" at its row {int(rows[first])}, counted from 0"
    others = f" (the first of {len(failed)} that failed)" if len(failed) > 1 else ""
    return [f"{what} {names[first]!r} failed{place}: {causes[first]}{others}"]


def _values(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={own}" for name, own in value.items()]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [str(own) for own in value]
    return [str(value)]


class _Meter:
    """On a terminal or in a notebook, a line that appears once a call has taken a second."""

    def __init__(self, progress: Progress) -> None:
        attended = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._progress = attended if progress is None else progress
        self._due = time.monotonic() + (0 if progress is True else 1)
        self._shown = False

    def __call__(self, share: float) -> None:
        if callable(self._progress):
            self._progress(share)
        elif self._progress and time.monotonic() >= self._due:
            print(f"\rmomenta: {share:4.0%}", end="", file=sys.stderr, flush=True)
            self._due = time.monotonic() + 0.1
            self._shown = True

    def clear(self) -> None:
        if self._shown:
            print("\r" + " " * 13 + "\r", end="", file=sys.stderr, flush=True)


class Call:
    """As a context, it warns of the data at once, and of the rest when it ends."""

    def __init__(
        self,
        model: Model,
        options: Mapping[str, Any],
        known: Sequence[str],
        progress: Progress = False,
        data: Any = None,
    ) -> None:
        if not isinstance(model, Model):
            raise ValueError(f"model must be a momenta.Model, not {type(model).__name__}")
        for name in options.keys() - known:
            near = difflib.get_close_matches(name, known, 1)
            raise ValueError(
                f"unknown option {name!r}: "
                + (f"did you mean {near[0]!r}?" if near else f"the choices are {', '.join(known)}")
            )
        flags = {
            name.replace("_", "-"): _values(value) or [""]
            for name, value in options.items()
            if value is not None and value is not False
        }
        if isinstance(data, Simulation):
            flags.setdefault("t0", [str(data.t0)])
        elif isinstance(data, str | os.PathLike):
            flags["data"] = [os.fspath(data)]
        elif "wide" in known:
            flags |= {
                "data": ["data"],
                "delimiter": ["comma"],
                "decimal": ["point"],
                "encoding": ["utf-8"],
            }
        self._model = model
        self._meter = _Meter(progress)
        self.core = _core.Call(model._core, flags, self._meter)
        self.messages: list[str] = []
        if isinstance(data, Simulation):
            self.core.take(
                data.offsets.astype(np.uintp), data.times, data.observations, data.inputs
            )
        elif isinstance(data, str | os.PathLike):
            self.core.read(None)
        elif "wide" in known:
            columns = options.get("column") or {}
            if not isinstance(columns, Mapping):
                raise ValueError(
                    f"column is {columns!r}: it must map the model's names to the data's"
                )
            has_times = "t" in columns or ("dt" in flags and "forecast" not in flags)
            self.core.read(table(data, has_times, columns.get("run", "run")))
        self.names = self.core.names()

    def __enter__(self) -> Call:
        for message in self.core.take_warnings():
            warnings.warn(message, MomentaWarning, stacklevel=3)
        return self

    def __exit__(self, *_: object) -> None:
        self._meter.clear()
        for message in self.core.take_warnings() + self.messages:
            warnings.warn(message, MomentaWarning, stacklevel=3)

    def sets(self, params: Params) -> Floats:
        """One set of the model's parameters, or one for each run."""
        if isinstance(params, Fit):
            params = params._for_runs(self.names)
        if not isinstance(params, Mapping | None):
            raise ValueError(
                f"params must map names to values or be a Fit, not {type(params).__name__}"
            )
        values = [np.asarray(value) for value in self._model.parameters.values()]
        for name, value in (params or {}).items():
            values[self._model._core.parameter_index(str(name))] = floats(
                value, f"parameter {name}"
            )
        if (
            any(value.ndim > 1 or value.size == 0 for value in values)
            or len({value.size for value in values} - {1}) > 1
        ):
            raise ValueError("each parameter must be one number, or have one for each run")
        return np.stack(np.broadcast_arrays(*values), axis=-1) if values else np.empty(0)
