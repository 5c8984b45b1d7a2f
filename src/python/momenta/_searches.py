"""The commands that learn about parameters. Their arguments are as in _functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ._call import Call, Params, Progress
from ._data import Floats
from ._functions import outcomes
from ._model import Model
from ._options import Missing, Start, suggests_keywords, switch
from ._results import Fit, OtherMaximum
from ._uncertainty import Curve, Posterior, Profile
from ._warnings import failures

_CONFIDENCE = 0.95


def _groups(call: Call) -> list[str]:
    return ["all"] if switch(call.options["pooled"], "pooled") else call.names


def _by_name(names: Sequence[str], values: Any) -> dict[str, Any]:
    """From runs by names."""
    return dict(zip(names, np.reshape(values, (-1, len(names))).T, strict=True))


def _intervals(found: dict[str, Any]) -> dict[str, Floats]:
    lower, upper = (_by_name(found["names"], found[end]) for end in ("lower", "upper"))
    return {name: np.stack([lower[name], upper[name]], axis=1) for name in lower}


def _setting(call: Call, sets: Floats, free: Sequence[str]) -> dict[str, Any]:
    """What a later call needs to know of a search."""
    values = zip(call.model.parameters, np.atleast_2d(sets).T, strict=True)
    return {
        "pooled": switch(call.options["pooled"], "pooled"),
        "fixed": {name: own for name, own in values if name not in free},
        "reports": call.model.parameter_reports,
        "t0": call.options["t0"],
        "time_unit": call.options["time_unit"],
    }


def _fit(call: Call, start: Floats, found: dict[str, Any]) -> Fit:
    free = found["free"]
    names = [*free, *call.model.parameter_reports]

    def named(values: Floats) -> dict[str, float]:
        return dict(zip(free, values.tolist(), strict=True))

    ended = zip(found["cause"], found["unfinished"], strict=True)
    causes = ["" if late else cause for cause, late in ended]
    call.messages += failures("the fit of run", _groups(call), causes)
    return Fit(
        **outcomes(_groups(call), found),
        **_setting(call, start, free),
        estimates=_by_name(names, found["estimates"]),
        std_errors=_by_name(names, found["std_errors"]),
        precision=_by_name(names, found["precision"]),
        correlations=found["correlations"].reshape(-1, len(free), len(free)),
        log_prior=found["log_prior"],
        starts=found["starts"].astype(int),
        failed_starts=found["failed_starts"].astype(int),
        other_maxima=tuple(
            [
                OtherMaximum(height, named(values), named(errors), reached)
                for height, values, errors, reached in own
            ]
            for own in found["other_maxima"]
        ),
    )


@suggests_keywords
def fit(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    free: str | Sequence[str] | None = None,
    pooled: bool = False,
    max_iterations: int | None = None,
    starts: int | None = None,
    seed: int | None = None,
    map: bool = False,
    prior: Mapping[str, str] | None = None,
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
    t0: Start | None = None,
    dt: float | None = None,
    column: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    missing: Missing | None = None,
    wide: bool = False,
    across: bool = False,
    layout: str | None = None,
    compute: Mapping[str, str] | None = None,
    fill: Mapping[str, float | Literal["last"]] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    backend: str | None = None,
    threads: int | None = None,
    device: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Fit:
    """Maximum likelihood for each run, or with `pooled` for all, in the parameters named by `free`.

    `params` gives the start, and the values of the others. With `starts`, each fit also climbs from
    others, and keeps the best. With `map` it maximises the posterior density.
    """
    with Call(dict(locals())) as call:
        start = call.sets(params)
        found = _fit(call, start, call.core.fit(start))
        call.messages += [
            f"the data does not determine {name}: the likelihood is flat in it"
            for name, precision in found.precision.items()
            if "flat" in precision and name not in found.reports
        ]
        return found


@suggests_keywords
def profile(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    free: str | Sequence[str] | None = None,
    pooled: bool = False,
    confidence: float = _CONFIDENCE,
    max_iterations: int | None = None,
    starts: int | None = None,
    seed: int | None = None,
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
    t0: Start | None = None,
    dt: float | None = None,
    column: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    missing: Missing | None = None,
    wide: bool = False,
    across: bool = False,
    layout: str | None = None,
    compute: Mapping[str, str] | None = None,
    fill: Mapping[str, float | Literal["last"]] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    backend: str | None = None,
    threads: int | None = None,
    device: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Profile:
    """Fits as fit() does, and gives likelihood-ratio intervals of parameters and reports."""
    with Call(dict(locals())) as call:
        start = call.sets(params)
        found = call.core.profile(start)
        names = found["names"]
        return Profile(
            runs=tuple(_groups(call)),
            causes=tuple(found["cause"]),
            fit=_fit(call, start, found["fit"]),
            confidence=float(confidence or _CONFIDENCE),
            intervals=_intervals(found),
            curves={
                name: tuple(Curve(*own) for own in found["curves"][k :: len(names)])
                for k, name in enumerate(names)
            },
            inaccurate=found["inaccurate"] > 0,
            unfinished=found["unfinished"] > 0,
        )


@suggests_keywords
def sample(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    prior: Mapping[str, str] | None = None,
    free: str | Sequence[str] | None = None,
    pooled: bool = False,
    draws: int | None = None,
    confidence: float = _CONFIDENCE,
    starts: int | None = None,
    seed: int | None = None,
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
    t0: Start | None = None,
    dt: float | None = None,
    column: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    missing: Missing | None = None,
    wide: bool = False,
    across: bool = False,
    layout: str | None = None,
    compute: Mapping[str, str] | None = None,
    fill: Mapping[str, float | Literal["last"]] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    backend: str | None = None,
    threads: int | None = None,
    device: int | None = None,
    time_limit: float | None = None,
    progress: Progress = None,
) -> Posterior:
    """Draws the posterior of the parameters that have priors, or of those named by `free`.

    `prior` maps names to laws as a model file has them, such as "LogNormal(0, 1)". `params` gives
    the values of the others.
    """
    with Call(dict(locals())) as call:
        sets = call.sets(params)
        found = call.core.sample(sets)
        names = found["names"]
        count = max(len(heights) for _, heights in found["draws"])
        table = np.full((len(names) + 1, len(found["draws"]), count), np.nan)
        for run, (values, heights) in enumerate(found["draws"]):
            table[:, run, : len(heights)] = [*values.reshape(-1, len(names)).T, heights]
        return Posterior(
            **_setting(call, sets, names[: found["free"]]),
            **{key: found[key].astype(int) for key in ("modes", "evaluations", "failures")},
            log_evidence=found["log_evidence"],
            effective_size=found["effective_size"],
            lost_share=found["lost_share"],
            pareto_shape=found["pareto_shape"],
            log_likelihood_error=found["log_likelihood_error"],
            runs=tuple(_groups(call)),
            causes=tuple(found["cause"]),
            unfinished=found["unfinished"] > 0,
            draws=dict(zip(names, table[:-1], strict=True)),
            log_likelihoods=table[-1],
            means=_by_name(names, found["means"]),
            sds=_by_name(names, found["sds"]),
            intervals=_intervals(found),
            confidence=float(confidence or _CONFIDENCE),
        )
