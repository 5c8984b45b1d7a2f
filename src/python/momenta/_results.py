"""What the calls return. Rows are run by run: run r has those from offsets[r] to offsets[r + 1]."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _plots
from ._data import Floats
from ._laws import Distribution
from ._model import Model
from ._options import Start
from ._pickles import Versioned

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_SHOWN = 6  # Lines of a table in a repr,
_WIDEST = 24  # and columns, since the covariances of many states have thousands.


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _text(columns: dict[str, Any]) -> str:
    """The first and last lines of a table, and of a wide one the first columns."""
    count = len(next(iter(columns.values())))
    if len(columns) > _WIDEST + 1:
        columns = dict(islice(columns.items(), _WIDEST)) | {"...": ["..."] * count}
    rows = (
        list(range(count))
        if count <= _SHOWN + 1
        else [*range(_SHOWN // 2), -1, *range(count - _SHOWN // 2, count)]
    )
    texts = [
        [
            name,
            *(
                "..."
                if row < 0
                else f"{values[row]:.5g}"
                if isinstance(values[row], float)
                else str(values[row])
                for row in rows
            ),
        ]
        for name, values in columns.items()
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in texts]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))


class _Table(Versioned):
    def _title(self) -> str:
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> DataFrame:
        """As a pandas data frame, with the program's columns."""
        try:
            return importlib.import_module("pandas").DataFrame(self._columns())
        except ImportError:
            raise ImportError("to_frame() needs pandas: pip install pandas") from None

    def __repr__(self) -> str:
        return f"{self._title()}\n{_text(self._columns())}"


@dataclass(repr=False, eq=False, kw_only=True)
class _Runs(_Table):
    runs: tuple[str, ...]  #: Their names,
    causes: tuple[str, ...]  #: and why each failed, or "".

    @property
    def ok(self) -> NDArray[np.bool_]:
        """For each run, whether it did not fail."""
        return np.array([not cause for cause in self.causes], dtype=bool)

    def _place(self, run: int | str) -> int:
        if run not in (self.runs if isinstance(run, str) else range(len(self.runs))):
            raise ValueError(f"there is no run {run!r}")
        return self.runs.index(run) if isinstance(run, str) else run

    def _census(self) -> str:
        failed = int((~self.ok).sum())
        return _counted(len(self.runs), "run") + (f", {failed} failed" if failed else "")


@dataclass(repr=False, eq=False, kw_only=True)
class _Scores(_Runs):
    log_likelihood: Floats  #: Of each run.
    error_estimate: Floats  #: Its largest error, in posterior standard deviations,
    log_likelihood_error: Floats  #: that of its log-likelihood,
    inaccurate: NDArray[np.bool_]  #: and whether either misses the tolerance.
    most_pieces: NDArray[np.int_]
    method: tuple[str, ...]  #: The one that gave each run's answer.
    unfinished: NDArray[np.bool_]  #: Whether the time limit kept it from more detail.

    def _restore(self, state: dict[str, Any], version: int) -> None:
        if version < 2:
            state["unfinished"] = np.zeros(len(state["runs"]), dtype=bool)
        if version == 0:  # There were two methods.
            state["method"] = tuple("pieces" if k > 1 else "moments" for k in state["most_pieces"])
            state["log_likelihood_error"] = np.full(len(state["method"]), np.nan)
        super()._restore(state, version)


@dataclass(repr=False, eq=False, kw_only=True)
class _Rows(_Runs):
    model: Model
    offsets: NDArray[np.intp]
    times: Floats
    observations: Floats  #: Rows by components.
    inputs: Floats

    def rows(self, run: int | str = 0) -> slice:
        """Those of a run, by its place or its name."""
        index = self._place(run)
        return slice(int(self.offsets[index]), int(self.offsets[index + 1]))

    def _places(self) -> dict[str, Any]:
        return {
            "run": np.repeat(np.array(self.runs, dtype=object), np.diff(self.offsets)),
            "t": self.times,
        }


@dataclass(repr=False, eq=False, kw_only=True)
class Simulation(_Rows):
    """Paths, which also serve as data."""

    t0: float
    states: Floats  #: Rows by states.

    def _title(self) -> str:
        return f"Simulation of {self.model.name!r}: {self._census()}"

    def _columns(self) -> dict[str, Any]:
        names = self.model.states + self.model.observations + self.model.inputs
        return self._places() | dict(
            zip(names, [*self.states.T, *self.observations.T, *self.inputs.T], strict=True)
        )

    def plot(self, run: int | str = 0) -> Figure:
        """One run's observations and states."""
        return _plots.simulation(self, self.rows(run))


@dataclass(repr=False, eq=False, kw_only=True)
class Result(_Rows, _Scores):
    """Of filter() or smooth(). What was not asked for is None, and a failed run's rows are NaN."""

    smoothed: bool
    means: Floats  #: Rows by states.
    covariances: Floats  #: Rows by states by states.
    log_likelihoods: Floats  #: Of each row, given the earlier ones.
    probabilities: tuple[float, ...]
    quantiles: Floats | None  #: Rows by states by probabilities.
    predicted: Floats | None  #: Rows by observed components.
    predicted_variances: Floats | None
    predicted_quantiles: Floats | None
    residuals: Floats | None
    distributions: list[Distribution | None] | None
    #: By "lower_order", "halved_substeps" and "particles", how far each run's "mean" moved, in
    #: posterior standard deviations, and its "log_likelihood". The last also has the particles' own
    #: "mean_noise" and "log_likelihood_noise".
    check: dict[str, dict[str, Floats]] | None = None
    report_means: Floats | None = None  #: Rows by the model's state_reports.
    report_variances: Floats | None = None
    report_quantiles: Floats | None = None
    paths: dict[str, Floats] | None = None  #: By state and report, paths by rows.
    #: If the times were dates: each row's, a forecast's too, on the clock that it was given in;
    dates: NDArray[np.datetime64] | None = None
    utc_offsets: NDArray[np.timedelta64] | None = None  #: and that clock's, if it had a zone.

    def _title(self) -> str:
        title = (
            f"{'Smoothed' if self.smoothed else 'Filtered'} {self.model.name!r}: {self._census()}"
        )
        if self.ok.all():
            title += f", log-likelihood {self.log_likelihood.sum():.6g}"
        return title + (f", {self.inaccurate.sum()} inaccurate" if self.inaccurate.any() else "")

    def _columns(self) -> dict[str, Any]:
        named = self.model._info["names_states"]
        states = list(enumerate("_" + name if named else name[1:] for name in self.model.states))
        columns = self._places()
        columns |= {"mean" + name: self.means[:, i] for i, name in states}
        columns |= {"var" + name: self.covariances[:, i, i] for i, name in states}
        columns |= {
            f"cov{a}{b}": self.covariances[:, i, j] for (i, a), (j, b) in combinations(states, 2)
        }
        reports = list(enumerate(self.model.state_reports))
        for word, values in (("mean", self.report_means), ("var", self.report_variances)):
            if values is not None:
                columns |= {f"{word}_{name}": values[:, i] for i, name in reports}
        columns["loglik"] = self.log_likelihoods
        levels = list(enumerate(self.probabilities))
        if self.quantiles is not None:
            columns |= {
                f"q{name}_{p}": self.quantiles[:, i, k] for i, name in states for k, p in levels
            }
        if self.report_quantiles is not None:
            columns |= {
                f"q_{name}_{p}": self.report_quantiles[:, i, k]
                for i, name in reports
                for k, p in levels
            }
        for i, name in enumerate(self.model.observations):
            if self.residuals is not None:
                columns["pit" + ("_" + name if named else name[1:])] = self.residuals[:, i]
            if self.predicted is not None and self.predicted_variances is not None:
                columns[f"predicted_{name}"] = self.predicted[:, i]
                columns[f"predicted_var_{name}"] = self.predicted_variances[:, i]
            if self.predicted_quantiles is not None:
                columns |= {
                    f"predicted_q_{name}_{p}": self.predicted_quantiles[:, i, k] for k, p in levels
                }
        return columns if self.dates is None else columns | {"date": self.dates}

    def plot(self, run: int | str = 0) -> Figure:
        """One run. Bands are between the outer quantiles, or else two standard deviations wide."""
        return _plots.result(self, self.rows(run))


@dataclass(repr=False, eq=False, kw_only=True)
class Likelihood(_Scores):
    """Each entry is for a run, or for one run at a set of parameters."""

    params: dict[str, Floats]
    gradients: dict[str, Floats]

    def _title(self) -> str:
        return f"Likelihood: {self._census()}"

    def _columns(self) -> dict[str, Any]:
        return {
            "run": self.runs,
            **self.params,
            "log_likelihood": self.log_likelihood,
            **{"gradient_" + name: values for name, values in self.gradients.items()},
        }

    def plot(self) -> Figure:
        """Against each parameter that varies, or else the runs."""
        return _plots.likelihood(self)


class OtherMaximum(NamedTuple):
    """A local maximum of a likelihood, below the best."""

    log_likelihood: float
    estimates: dict[str, float]
    std_errors: dict[str, float]
    starts: int  #: Those that led to it.


@dataclass(repr=False, eq=False, kw_only=True)
class _Search(_Runs):
    """By parameter and then by report, it has an entry for each run, or one in all if pooled."""

    pooled: bool
    fixed: dict[str, Floats]  #: The parameters that were held.
    unfinished: NDArray[np.bool_]  #: Whether the time limit cut it short.
    reports: tuple[str, ...] = ()
    #: As the call had them. A later call that is given this result takes them as its defaults.
    t0: Start | None = None
    time_unit: str | None = None

    def _order(self, names: Sequence[str], what: str) -> list[int]:
        """Those of the runs with these names, or of the one that serves all."""
        places = {name: k for k, name in enumerate(self.runs)}
        order = (
            [0] if len(self.runs) == 1 else [places.get(name, -1) for name in names or self.runs]
        )
        if -1 in order:
            raise ValueError(f"the {what} has no run {names[order.index(-1)]!r}")
        return order

    def _chosen(self, values: dict[str, Floats], order: list[int]) -> dict[str, Floats]:
        return {
            name: own[order] if len(own) == len(self.runs) else own
            for name, own in values.items()
            if name not in self.reports
        }


@dataclass(repr=False, eq=False, kw_only=True)
class Fit(_Search):
    """By parameter and then by report, an entry for each run, or one in all if pooled.

    It serves as `params`.
    """

    estimates: dict[str, Floats]
    std_errors: dict[str, Floats]  #: NaN unless the precision is regular.
    precision: dict[str, NDArray[np.str_]]  #: "regular", "on-bound", "flat" or "unknown".
    correlations: Floats  #: Runs by free parameters by free parameters.
    log_likelihood: Floats
    log_prior: Floats  #: With `map`, at the estimate; otherwise 0.
    error_estimate: Floats  #: This and the next two are the filter's, at the estimate.
    inaccurate: NDArray[np.bool_]
    method: tuple[str, ...]
    starts: NDArray[np.int_]  #: Those that led to the estimate,
    failed_starts: NDArray[np.int_]  #: and to no maximum.
    other_maxima: tuple[list[OtherMaximum], ...]  #: The highest first.

    def _restore(self, state: dict[str, Any], version: int) -> None:
        count = len(state["runs"])
        if version < 2:  # There was one start.
            state["starts"] = np.array([not cause for cause in state["causes"]], dtype=int)
            state["failed_starts"] = 1 - state["starts"]
            state["log_prior"] = np.zeros(count)
            state["unfinished"] = np.zeros(count, dtype=bool)
            state["other_maxima"] = tuple([] for _ in range(count))
        if version == 0:  # It did not record them.
            state["error_estimate"] = np.full(count, np.nan)
            state["inaccurate"] = np.zeros(count, dtype=bool)
            state["method"] = ("auto",) * count
        super()._restore(state, version)

    def _for_runs(self, names: Sequence[str]) -> dict[str, Floats]:
        order = self._order(names, "fit")
        for k in order:
            if self.causes[k] and not self.unfinished[k]:
                raise ValueError(
                    f"the fit of run {self.runs[k]!r} did not converge: {self.causes[k]}"
                )
        return self._chosen(self.fixed | self.estimates, order)

    def _title(self) -> str:
        return "Pooled fit" if self.pooled and self.ok.all() else f"Fit: {self._census()}"

    def _columns(self) -> dict[str, Any]:
        def interleaved(values: dict[str, Any]) -> Any:
            return np.stack(list(values.values()), axis=1).ravel()

        free = len(self.estimates)
        return {
            "run": np.repeat(self.runs, free),
            "parameter": list(self.estimates) * len(self.runs),
            "estimate": interleaved(self.estimates),
            "std_error": interleaved(self.std_errors),
            "precision": interleaved(self.precision),
            "log_likelihood": np.repeat(self.log_likelihood, free),
        }

    def plot(self) -> Figure:
        """Each estimate, with two standard errors either side."""
        return _plots.fit(self)


class Average(NamedTuple):
    """Over the runs that did not fail."""

    mean: float
    std_error: float
    spread: float


@dataclass(repr=False, eq=False, kw_only=True)
class Study(_Table):
    """Statistics over simulated runs."""

    runs: int
    steps: int
    failures: dict[str, int]  #: By cause.
    inaccurate: int
    fits_failed: int
    #: abs_error, log_likelihood, smoothed_abs_error, and error_NAME for each fitted parameter.
    averages: dict[str, Average]
    coverage: dict[str, float]  #: Of each parameter's 95% interval, over the runs that gave one.
    #: By parameter, the runs that gave none: they or their fits failed, or the estimate is on a
    #: bound or flat. Empty in a pickle that did not record it.
    left_out: dict[str, int] = field(default_factory=dict)

    def _restore(self, state: dict[str, Any], version: int) -> None:
        super()._restore({"left_out": {}} | state, version)

    def _title(self) -> str:
        size = f"{_counted(self.runs, 'run')} of {_counted(self.steps, 'step')}"
        failed = sum(self.failures.values())
        return f"Study: {size}, {failed} failed, {self.inaccurate} inaccurate" + "".join(
            f"\nThe coverage of {name} leaves out {_counted(count, 'run')}"
            for name, count in self.left_out.items()
            if count
        )

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {"quantity": list(self.averages)}
        columns |= dict(
            zip(Average._fields, zip(*self.averages.values(), strict=True), strict=True)
        )
        if self.coverage:
            columns["coverage"] = [
                self.coverage.get(name.removeprefix("error_"), np.nan) for name in self.averages
            ]
        return columns

    def plot(self) -> Figure:
        """Each average, with its spread and two standard errors either side."""
        return _plots.study(self)
