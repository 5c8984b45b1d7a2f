"""What profile() and sample() return."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _plots
from ._data import Floats
from ._results import Fit, _Runs, _Search, _text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _summary(runs: Sequence[str], intervals: dict[str, Floats], **others: dict[str, Floats]) -> str:
    def interleaved(values: dict[str, Floats]) -> Any:
        return np.stack(list(values.values()), axis=1).reshape(len(runs) * len(values), -1).T

    columns = {"run": np.repeat(runs, len(intervals)), "parameter": list(intervals) * len(runs)}
    columns |= {word: interleaved(values)[0] for word, values in others.items()}
    return _text(columns | dict(zip(("lower", "upper"), interleaved(intervals), strict=True)))


class Curve(NamedTuple):
    """The highest log-likelihood at each of some values."""

    values: Floats
    log_likelihoods: Floats


@dataclass(repr=False, eq=False, kw_only=True)
class Profile(_Runs):
    """By parameter and then by report, an entry for each run, or one in all if pooled."""

    fit: Fit  #: The top of the profiles.
    confidence: float
    #: Runs by lower and upper end. A side that never falls far enough is the bound, which may be
    #: infinite. One that could not be followed is NaN, and its run has a cause.
    intervals: dict[str, Floats]
    curves: dict[str, tuple[Curve, ...]]
    inaccurate: NDArray[np.bool_]  #: Whether the filter missed its tolerance near any end.
    unfinished: NDArray[np.bool_]

    @property
    def estimates(self) -> dict[str, Floats]:
        return self.fit.estimates

    def _title(self) -> str:
        return f"Profiles, with {100 * self.confidence:g}% intervals: {self._census()}"

    def _columns(self) -> dict[str, Any]:
        rows = [
            (run, name, *point)
            for k, run in enumerate(self.runs)
            for name, curves in self.curves.items()
            for point in zip(*curves[k], strict=True)
        ]
        names = ("run", "parameter", "value", "log_likelihood")
        return {name: [row[k] for row in rows] for k, name in enumerate(names)}

    def __repr__(self) -> str:
        return f"{self._title()}\n{_summary(self.runs, self.intervals, estimate=self.estimates)}"

    def plot(self, run: int | str = 0) -> Figure:
        """One run's curves, with their intervals."""
        return _plots.profile(self, self._place(run))


@dataclass(repr=False, eq=False, kw_only=True)
class Posterior(_Search):
    """By parameter and then by report, an entry for each run, or one in all if pooled.

    `causes` says why any cannot be trusted. It serves as the `posterior` of smooth().
    """

    draws: dict[str, Floats]  #: Runs by draws, of equal weight and in random order.
    log_likelihoods: Floats  #: The same. Most are interpolated from the others.
    #: These three come from the weighted points behind the draws, which have less noise.
    means: dict[str, Floats]
    sds: dict[str, Floats]
    intervals: dict[str, Floats]  #: Runs by the ends of the central one.
    confidence: float
    log_evidence: Floats
    effective_size: Floats
    modes: NDArray[np.int_]
    evaluations: NDArray[np.int_]  #: The points at which the filter ran.
    failures: NDArray[np.int_]  #: The points drawn at which the filter failed,
    lost_share: Floats  #: and the share of the posterior that may lie there.
    pareto_shape: Floats
    log_likelihood_error: Floats  #: Beyond what the tolerance allows the filter.

    @property
    def trusted(self) -> NDArray[np.bool_]:
        return self.ok

    def _for_runs(self, names: Sequence[str]) -> tuple[list[str], list[Floats]]:
        """The free parameters, and for each run or for all, their draws."""
        order = self._order(names, "posterior")
        free = self._chosen(self.draws, order)
        for k in order:
            if np.isnan(self.log_evidence[k]):
                raise ValueError(f"run {self.runs[k]!r} has no draws: {self.causes[k]}")
        return list(free), list(np.stack(list(free.values()), axis=-1))

    def _title(self) -> str:
        doubted = int((~self.ok).sum())
        title = f"Posterior, with {100 * self.confidence:g}% intervals"
        return title + (f": {doubted} of {len(self.runs)} cannot be trusted" if doubted else "")

    def _columns(self) -> dict[str, Any]:
        count = self.log_likelihoods.shape[1]
        return {
            "run": np.repeat(self.runs, count),
            "draw": np.tile(np.arange(count), len(self.runs)),
            **{name: values.ravel() for name, values in self.draws.items()},
            "log_likelihood": self.log_likelihoods.ravel(),
        }

    def __repr__(self) -> str:
        table = _summary(self.runs, self.intervals, mean=self.means, sd=self.sds)
        return f"{self._title()}\n{table}"

    def plot(self, run: int | str = 0) -> Figure:
        """One run's marginals, and below them its pairs."""
        return _plots.posterior(self, self._place(run))

    def to_arviz(self, run: int | str = 0) -> Any:
        """One run's draws for ArviZ, as one chain."""
        try:
            arviz = importlib.import_module("arviz")
        except ImportError:
            raise ImportError("to_arviz() needs ArviZ: pip install arviz") from None
        k = self._place(run)
        groups = {"posterior": {name: own[k : k + 1] for name, own in self.draws.items()}}
        is_old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)
