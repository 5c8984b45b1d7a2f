from __future__ import annotations

import threading
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._call import Call, Params
from ._data import Floats, floats
from ._labels import by_name
from ._laws import Distribution
from ._model import Model
from ._options import suggests_keywords
from ._warnings import failures, warn


class BatchFilter:
    """The filter one step at a time. Its arrays have a first axis for the runs."""

    @suggests_keywords
    def __init__(
        self,
        model: Model,
        runs: int = 1,
        params: Params = None,
        *,
        method: str | None = None,
        tolerance: float | Literal["off"] | None = None,
        max_pieces: int | None = None,
        order: int | None = None,
        paper: bool = False,
        prediction: str | None = None,
        expansion_order: int | None = None,
        max_step: float | None = None,
        update: str | None = None,
        frame: str | None = None,
        repair: str | None = None,
        t0: float | None = None,
        backend: str | None = None,
        threads: int | None = None,
        device: int | None = None,
    ) -> None:
        arguments = dict(locals())
        del arguments["self"], arguments["runs"]
        if not isinstance(runs, int | np.integer) or runs < 1:
            raise ValueError(f"runs is {runs!r}: it must be a whole number from 1")
        self._call = Call(arguments)
        self._core = self._call.core.stream(int(runs), self._call.sets(params))
        self._lock = threading.Lock()  # The GIL is released while it works.
        self._doubted = np.zeros(runs, dtype=bool)
        self.model = model
        self.runs = int(runs)

    def predict(self, time: ArrayLike, inputs: ArrayLike = ()) -> None:
        """Moves every run on to that time, or each to its own."""
        times = floats(time, "time")
        with self._lock:
            self._core.predict(
                (np.full(self.runs, times) if times.ndim == 0 else times.ravel()).tolist(),
                by_name(inputs, self.model.inputs, "inputs").ravel().tolist(),
            )
            self._warn()

    def update(self, observations: ArrayLike) -> Floats:
        """Conditions on runs by components, of which NaN is missing, and gives log-likelihoods."""
        with self._lock:
            scores = self._core.update(
                by_name(observations, self.model.observations, "observations").ravel().tolist()
            )
            self._warn()
        return np.array(scores)

    def forecast(self, times: ArrayLike, inputs: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Means and covariances at later times, by runs and times. It changes nothing."""
        later, states = floats(times, "times").ravel(), len(self.model.states)
        with self._lock:
            means, covariances = self._core.forecast(
                later.tolist(), by_name(inputs, self.model.inputs, "inputs").ravel().tolist()
            )
        shape = (self.runs, len(later), states)
        return means.reshape(shape), covariances.reshape(*shape, states)

    @property
    def means(self) -> Floats:
        with self._lock:
            return self._core.means().reshape(self.runs, -1)

    @property
    def covariances(self) -> Floats:
        with self._lock:
            return self._core.covariances().reshape(self.runs, len(self.model.states), -1)

    @property
    def log_likelihood(self) -> Floats:
        with self._lock:
            return np.asarray(self._core.summaries()["log_likelihood"])

    @property
    def method(self) -> tuple[str, ...]:
        """The one that carries each run now."""
        with self._lock:
            return tuple(self._core.summaries()["method"])

    def distribution(self, run: int = 0) -> Distribution | None:
        """None if the run has failed."""
        if run not in range(self.runs):
            raise ValueError(f"there is no run {run!r}")
        with self._lock:
            law = self._core.distribution(run)
        return None if law.empty() else Distribution(law, self.model.states)

    def _warn(self) -> None:
        runs = self._core.summaries()
        doubted = np.isnan(runs["log_likelihood"]) | (runs["inaccurate"] > 0)
        for run in np.flatnonzero(doubted & ~self._doubted)[:1]:
            warn(
                failures("run", [str(run)], [runs["cause"][run]])
                or [
                    f"run '{run}' may be off by {runs['error_estimate'][run]:.2g} posterior sd, "
                    f"and its log-likelihood by {runs['log_likelihood_error'][run]:.2g}; "
                    + self._call.core.remedy(self._core, int(run))
                ]
            )
        self._doubted = doubted

    def __repr__(self) -> str:
        return f"BatchFilter of {self.model.name!r}, with means\n{self.means}"
