"""The results' figures, by matplotlib."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ._data import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._results import Fit, Likelihood, Result, Simulation, Study
    from ._uncertainty import Posterior, Profile


def _pyplot() -> Any:
    try:
        return importlib.import_module("matplotlib.pyplot")
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None


def _panels(labels: Sequence[str], across: str | None) -> tuple[Figure, list[Any]]:
    figure, grid = _pyplot().subplots(
        len(labels),
        sharex=across is not None,
        squeeze=False,
        layout="constrained",
        figsize=(8, 0.6 + 2 * len(labels)),
    )
    for panel, label in zip(grid[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    grid[-1, 0].set_xlabel(across or "")
    return figure, list(grid[:, 0])


def _band(
    panel: Any,
    times: Floats,
    mean: Floats,
    variance: Floats,
    quantiles: Floats | None,
    levels: Sequence[float],
    label: str,
) -> None:
    if quantiles is not None and len(levels) > 1:
        low, high, name = (
            quantiles.min(axis=1),
            quantiles.max(axis=1),
            f"{min(levels):.3g} to {max(levels):.3g} quantile",
        )
    else:
        low, high, name = mean - 2 * np.sqrt(variance), mean + 2 * np.sqrt(variance), "± 2 sd"
    panel.plot(times, mean, label=label)
    panel.fill_between(times, low, high, alpha=0.25, linewidth=0, label=name)
    panel.legend(loc="best", fontsize="small", ncols=2)


def simulation(paths: Simulation, rows: slice) -> Figure:
    figure, panels = _panels(paths.model.observations + paths.model.states, "t")
    for panel, values in zip(panels, paths.observations[rows].T, strict=False):
        panel.plot(paths.times[rows], values, "k.", markersize=3)
    for panel, values in zip(
        panels[len(paths.model.observations) :], paths.states[rows].T, strict=True
    ):
        panel.plot(paths.times[rows], values)
    return figure


def result(found: Result, rows: slice) -> Figure:
    seen, states = found.model.observations, found.model.states
    times: Any = (found.times if found.dates is None else found.dates)[rows]
    figure, panels = _panels(
        [*seen, *states, *([] if found.residuals is None else ["residual"])],
        "t" if found.dates is None else "date",
    )
    if found.dates is not None:
        if found.utc_offsets is not None:  # A clock that is put back would draw an hour twice.
            times = times - found.utc_offsets[rows] + found.utc_offsets[rows][0]
        figure.autofmt_xdate()
    for i, panel in enumerate(panels[: len(seen)]):
        panel.plot(times, found.observations[rows, i], "k.", markersize=3, zorder=3)
        if found.predicted is not None and found.predicted_variances is not None:
            quantiles = (
                None if found.predicted_quantiles is None else found.predicted_quantiles[rows, i]
            )
            _band(
                panel,
                times,
                found.predicted[rows, i],
                found.predicted_variances[rows, i],
                quantiles,
                found.probabilities,
                "predicted mean",
            )
    for i, panel in enumerate(panels[len(seen) : len(seen) + len(states)]):
        quantiles = None if found.quantiles is None else found.quantiles[rows, i]
        _band(
            panel,
            times,
            found.means[rows, i],
            found.covariances[rows, i, i],
            quantiles,
            found.probabilities,
            "smoothed mean" if found.smoothed else "filtered mean",
        )
    if found.residuals is not None:
        panels[-1].plot(times, found.residuals[rows], ".", markersize=3)
        panels[-1].set_ylim(0, 1)
    return figure


def likelihood(found: Likelihood) -> Figure:
    varied = {name: values for name, values in found.params.items() if np.ptp(values) > 0} or {
        "run": np.arange(len(found.runs), dtype=float)
    }
    figure, panels = _panels(["log-likelihood"] * len(varied), None)
    for panel, (name, values) in zip(panels, varied.items(), strict=True):
        panel.plot(values, found.log_likelihood, ".")
        panel.set_xlabel(name)
    return figure


def fit(found: Fit) -> Figure:
    figure, panels = _panels(list(found.estimates), "run")
    for panel, name in zip(panels, found.estimates, strict=True):
        panel.errorbar(
            range(len(found.runs)), found.estimates[name], 2 * found.std_errors[name], fmt="."
        )
    panels[0].set_title("Estimates ± 2 standard errors")
    panels[-1].set_xlim(-1, len(found.runs))
    named = range(0, len(found.runs), 1 + len(found.runs) // 10)
    panels[-1].set_xticks(named, [found.runs[run] for run in named])
    return figure


def profile(found: Profile, run: int) -> Figure:
    figure, panels = _panels(["log-likelihood"] * len(found.curves), None)
    for panel, (name, curves) in zip(panels, found.curves.items(), strict=True):
        panel.plot(*curves[run], ".-")
        panel.set_xlabel(name)
        ends = np.clip(found.intervals[name][run], *panel.get_xlim())
        if np.isfinite(ends).all():
            panel.axvspan(*ends, color="grey", alpha=0.15, linewidth=0)
    return figure


def posterior(found: Posterior, run: int) -> Figure:
    size = len(found.draws)
    figure, grid = _pyplot().subplots(
        size, size, sharex="col", squeeze=False, layout="constrained", figsize=(1 + 2 * size,) * 2
    )
    for i, (name, values) in enumerate(found.draws.items()):
        own = values[run]
        grid[i, i].hist(own[np.isfinite(own)], bins=40)
        grid[i, i].set_yticks([])
        grid[-1, i].set_xlabel(name)
        grid[i, 0].set_ylabel(name if i else "")
        for j, other in enumerate(found.draws.values()):
            grid[i, j].set_visible(j <= i)
            if j < i:
                grid[i, j].plot(other[run], own, ".", markersize=2, alpha=0.3)
    return cast("Figure", figure)


def study(found: Study) -> Figure:
    figure, panels = _panels([""] * len(found.averages), None)
    for panel, (name, average) in zip(panels, found.averages.items(), strict=True):
        panel.errorbar(
            average.mean, name, xerr=average.spread, fmt="none", alpha=0.4, label="spread"
        )
        panel.errorbar(
            average.mean,
            name,
            xerr=2 * average.std_error,
            fmt="o",
            elinewidth=4,
            label="± 2 standard errors",
        )
    panels[0].legend()
    return figure
