"""What all calls share: options, parameters, progress and warnings."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Floats, bare_columns, typed_columns
from ._labels import by_run, places_of
from ._model import Model
from ._options import is_given, request, switch
from ._results import Fit, Simulation
from ._uncertainty import Posterior
from ._warnings import warn

Params: TypeAlias = Mapping[str, ArrayLike | Mapping[Any, float]] | Fit | None
Progress: TypeAlias = bool | Callable[[float], object] | None

# Arguments that the Python side deals with. Every other is an option of the request.
_NOT_OPTIONS = (
    "model",
    "data",
    "params",
    "progress",
    "distributions",
    "gradient",
    "inputs",
    "times",
    "posterior",
)


class _Meter:
    """On a terminal or in a notebook, a line that appears once a call has taken a second."""

    def __init__(self, progress: Progress) -> None:
        attended = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if not (progress is None or callable(progress)):
            progress = switch(progress, "progress")
        self._progress = attended if progress is None else progress
        self._due = time.monotonic() + (0 if progress is True else 1)
        self._width = 0

    def __call__(self, share: float, best: float) -> None:
        if callable(self._progress):
            self._progress(share)
        elif self._progress and time.monotonic() >= self._due:
            line = f"momenta: {share:4.0%}"
            line += "" if np.isnan(best) else f", best log-likelihood {best:.7g}"
            self._width = max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._due = time.monotonic() + 0.1

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


class Call:
    """As a context, it warns of the data at once, and of the rest when it ends."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """From all the arguments of a public function, by name."""
        model = arguments["model"]
        if not isinstance(model, Model):
            raise ValueError(f"model must be a momenta.Model, not {type(model).__name__}")
        options = {name: value for name, value in arguments.items() if name not in _NOT_OPTIONS}
        data = arguments.get("data")
        if isinstance(data, Simulation) and not is_given(options["t0"]):
            options["t0"] = data.t0
        if isinstance(data, np.ndarray | list | tuple):
            data = bare_columns(data, model.observations, model.inputs)
            if model._info["is_discrete"] and not is_given(options["dt"]):
                options["dt"] = 1
        self.model = model
        self._meter = _Meter(arguments.get("progress", False))
        self.messages: list[str] = []
        self.options = options
        if "data" in arguments:
            self._read_with_timing_of(data, arguments.get("posterior") or arguments["params"])
        else:
            self.core = _core.Call(model._core, request(options), self._meter)
        self.names = self.core.names()

    def _read_with_timing_of(self, data: Any, earlier: object) -> None:
        """A fit's t0 and unit of time are the defaults, unless this data cannot take them."""
        if isinstance(earlier, Fit | Posterior):
            timing = {"t0": earlier.t0, "time_unit": earlier.time_unit}
            timing = {
                name: value
                for name, value in timing.items()
                if is_given(value) and not is_given(self.options[name])
            }
            if timing:
                with contextlib.suppress(ValueError):
                    self._read(data, self.options | timing)
                    self.options |= timing
                    return
        self._read(data, self.options)

    def _read(self, data: Any, options: Mapping[str, Any]) -> None:
        self.core = _core.Call(self.model._core, request(options), self._meter)
        columns = options["column"] or {}
        if isinstance(data, str | os.PathLike):
            self.core.read_file(os.fspath(data))
        elif not isinstance(columns, Mapping):
            raise ValueError(f"column is {columns!r}: it must map the model's names to the data's")
        elif isinstance(data, Simulation):
            self._take(data, columns)
        else:
            spaces_rows = is_given(options["dt"]) and not is_given(options.get("forecast"))
            is_reshaped = is_given(options["layout"]) or switch(options["across"], "across")
            seen = self.model.observations
            self.core.read_columns(
                typed_columns(
                    data,
                    has_times="t" in columns or spaces_rows or is_reshaped,
                    run_column=str(columns.get("run", "run")),
                    unnamed=str(columns.get(seen[0], seen[0])) if len(seen) == 1 else "y",
                    missing=options["missing"],
                )
            )

    def _take(self, paths: Simulation, renamed: Mapping[str, str]) -> None:
        def chosen(values: Floats, labels: tuple[str, ...], names: tuple[str, ...]) -> Floats:
            wanted = [renamed.get(name, name) for name in names]
            return np.ascontiguousarray(values[:, places_of(wanted, labels, "the simulation")])

        self.core.take(
            paths.offsets.astype(np.uintp),
            paths.times,
            chosen(paths.observations, paths.model.observations, self.model.observations),
            chosen(paths.inputs, paths.model.inputs, self.model.inputs),
        )

    def __enter__(self) -> Call:
        warn(self.core.take_warnings())
        return self

    def __exit__(self, *_: object) -> None:
        self._meter.clear()
        warn(self.core.take_warnings() + self.messages)

    def sets(self, params: Params) -> Floats:
        """One set of the model's parameters, or one for each run."""
        if isinstance(params, Fit):
            params = params._for_runs(self.names)
        if params is not None and not hasattr(params, "items"):
            raise ValueError(
                f"params must map names to values or be a Fit, not {type(params).__name__}"
            )
        values = [np.asarray(value) for value in self.model.parameters.values()]
        given = [] if params is None else [(str(name), value) for name, value in params.items()]
        for name, value in given:
            if sum(name == other for other, _ in given) > 1:
                raise ValueError(f"params has {name!r} twice")
            index = self.model._core.parameter_index(name)
            values[index] = by_run(value, self.names, f"parameter {name}")
        if (
            any(value.ndim > 1 or value.size == 0 for value in values)
            or len({value.size for value in values} - {1}) > 1
        ):
            raise ValueError("each parameter must be one number, or have one for each run")
        return np.stack(np.broadcast_arrays(*values), axis=-1) if values else np.empty(0)
