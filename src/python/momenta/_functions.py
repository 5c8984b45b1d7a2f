"""The commands of the program, as functions.

`data` is a path, a mapping of column names to arrays, a data frame, an array, or a Simulation.
`params` maps names to numbers, or to a number for each run; or it is a Fit. `progress` is whether
to show it, or a function of the share that is done. The other keywords mean what the program's
flags do, and None leaves one at its default.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._call import Call, Params, Progress
from ._data import Floats, floats, is_series
from ._labels import by_name
from ._laws import Distribution
from ._model import Model
from ._options import Missing, Start, is_given, suggests_keywords, switch
from ._results import Average, Fit, Likelihood, Result, Simulation, Study
from ._uncertainty import Posterior
from ._warnings import failures


def outcomes(names: Sequence[str], found: dict[str, Any]) -> dict[str, Any]:
    """What runs and fits both have."""
    return {
        "runs": tuple(names),
        "causes": tuple(found["cause"]),
        "log_likelihood": found["log_likelihood"],
        "error_estimate": found["error_estimate"],
        "inaccurate": found["inaccurate"] > 0,
        "method": tuple(found["method"]),
        "unfinished": found["unfinished"] > 0,
    }


def _scores(call: Call, names: Sequence[str], runs: dict[str, Any]) -> dict[str, Any]:
    call.messages += failures("run", names, runs["cause"], runs["failed_at"])
    return outcomes(names, runs) | {
        "most_pieces": runs["most_pieces"].astype(int),
        "log_likelihood_error": runs["log_likelihood_error"],
    }


def _rows(model: Model, found: dict[str, Any]) -> dict[str, Any]:
    rows = len(found["times"])
    return {
        "model": model,
        "offsets": found["offsets"].view(np.intp),
        "times": found["times"],
        "observations": found["observations"].reshape(rows, len(model.observations)),
        "inputs": found["inputs"].reshape(rows, len(model.inputs)),
    }


def _dates(found: tuple[Floats, Floats, Floats] | None) -> dict[str, Any]:
    """In seconds, unless they need more, since nanoseconds reach only from 1678 to 2262."""
    if found is None:
        return {}
    seconds, beyond, offsets = found
    shifts = np.nan_to_num(offsets).astype(np.int64).view("timedelta64[s]")
    dates: Any = seconds.astype(np.int64).view("datetime64[s]") + shifts
    if (beyond % 1000).any():
        dates = dates + beyond.astype(np.int64).view("timedelta64[ns]")
    elif beyond.any():
        dates = dates + (beyond // 1000).astype(np.int64).view("timedelta64[us]")
    return {"dates": dates, "utc_offsets": None if np.isnan(offsets).all() else shifts}


def _paths(model: Model, found: dict[str, Any]) -> dict[str, Floats] | None:
    """The library has each run's paths in turn."""
    rows = found["path_states"].size // len(model.states)
    if rows == 0:
        return None
    count = rows // len(found["times"])
    both = np.hstack(
        [
            found["path_states"].reshape(rows, len(model.states)),
            found["path_reports"].reshape(rows, len(model.state_reports)),
        ]
    )
    runs = np.split(both, count * found["offsets"][1:-1].astype(int))
    joined = np.hstack([own.reshape(count, len(own) // count, both.shape[1]) for own in runs])
    return dict(zip(model.states + model.state_reports, np.moveaxis(joined, 2, 0), strict=True))


def _estimate(arguments: dict[str, Any], smooths: bool) -> Result:
    model = arguments["model"]
    probabilities = floats(arguments["quantiles"], "quantiles").ravel().tolist()
    distributions = switch(arguments["distributions"], "distributions")
    with Call(arguments | {"quantiles": probabilities}) as call:
        params, posterior = arguments["params"], arguments.get("posterior")
        drawn: tuple[list[str], list[Floats]] = ([], [])
        if isinstance(posterior, Posterior):
            drawn = posterior._for_runs(call.names)
            held = posterior._chosen(posterior.fixed, posterior._order(call.names, "posterior"))
            if isinstance(params, Fit):
                params = params._for_runs(call.names)
            elif twice := [name for name in drawn[0] if params is not None and name in params]:
                raise ValueError(f"{twice[0]} is drawn in the posterior, and also given in params")
            params = held | ({} if params is None else dict(params.items()))
        elif posterior is not None:
            raise ValueError(f"posterior must come from sample(), not {type(posterior).__name__}")
        found = call.core.filter(smooths, call.sets(params), distributions, *drawn)
        scores = _scores(call, call.names, found["runs"])
    rows, states, seen = len(found["times"]), len(model.states), len(model.observations)
    reports = len(model.state_reports)

    def shaped(key: str, *shape: int) -> Any:
        """The library leaves empty what was not asked for."""
        return found[key].reshape(rows, *shape) if found[key].size else None

    laws = [
        None if law.empty() else Distribution(law, model.states) for law in found["distributions"]
    ]
    return Result(
        **_rows(model, found),
        **scores,
        **_dates(found["dates"]),
        smoothed=smooths,
        means=shaped("means", states),
        covariances=shaped("covariances", states, states),
        log_likelihoods=found["log_likelihoods"],
        probabilities=tuple(probabilities),
        quantiles=shaped("quantiles", states, len(probabilities)),
        predicted=shaped("predicted", seen),
        predicted_variances=shaped("predicted_variances", seen),
        predicted_quantiles=shaped("predicted_quantiles", seen, len(probabilities)),
        residuals=shaped("residuals", seen),
        distributions=laws if distributions else None,
        check=found["check"],
        report_means=shaped("report_means", reports),
        report_variances=shaped("report_variances", reports),
        report_quantiles=shaped("report_quantiles", reports, len(probabilities)),
        paths=_paths(model, found),
    )


def _drawing(arguments: dict[str, Any]) -> tuple[Call, Floats, Floats | None]:
    """The call, its inputs and its times. With inputs, there is by default a step for each row."""
    given, times = arguments["inputs"], arguments["times"]
    names = getattr(arguments["model"], "inputs", ())
    inputs = by_name(given, names, "inputs")
    is_table = hasattr(given, "items") and not is_series(given)
    if is_table and getattr(getattr(given, "index", None), "name", None) == "t":
        given = {"t": given.index}
    own_times = floats(given["t"], "t") if is_table and "t" in given else None
    if times is None and not (is_given(arguments["dt"]) or is_given(arguments["steps"])):
        times = own_times
    if times is not None:
        if np.asarray(times).dtype.kind in "mM" or np.ndim(times) != 1:
            raise ValueError("times must be a list of numbers, in the model's unit of time")
        times = floats(times, "times")
    elif inputs.ndim and inputs.size and not is_given(arguments["steps"]):
        arguments = arguments | {"steps": len(inputs)}
    call = Call(arguments)
    if own_times is not None:
        rows = call.core.row_times(times)
        if rows.shape != own_times.shape or not np.allclose(rows - rows[0], own_times - rows[0]):
            raise ValueError(f"inputs has the times {own_times}, but the rows are at {rows}")
    return call, inputs, times


@suggests_keywords
def filter(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    quantiles: ArrayLike = (),
    distributions: bool = False,
    predictions: bool = False,
    residuals: bool = False,
    forecast: int | None = None,
    seed: int | None = None,
    check: bool = False,
    particles: int | None = None,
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
) -> Result:
    """The law of the state at each row, given the rows so far.

    With `check`, it filters again with less detail and with halved substeps, and with `particles`
    also by a particle filter of that size. Result.check says how far the answers moved.
    """
    return _estimate(dict(locals()), smooths=False)


@suggests_keywords
def smooth(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    quantiles: ArrayLike = (),
    distributions: bool = False,
    predictions: bool = False,
    residuals: bool = False,
    forecast: int | None = None,
    posterior: Posterior | None = None,
    draws: int | None = None,
    paths: int | None = None,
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
) -> Result:
    """The law of the state at each row, given all rows of its run.

    With a `posterior`, all is averaged over its draws, or over the first `draws` of them. With
    `paths`, Result.paths has so many draws of each run's whole path.
    """
    return _estimate(dict(locals()), smooths=True)


@suggests_keywords
def likelihood(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    gradient: bool | str | Sequence[str] = False,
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
    progress: Progress = None,
) -> Likelihood:
    """Each run's log-likelihood, with its derivatives by all parameters or by those named.

    Data of one run may be scored at many values of the parameters at once.
    """
    with Call(dict(locals())) as call:
        if isinstance(gradient, Iterable):
            by = [gradient] if isinstance(gradient, str) else [str(name) for name in gradient]
        else:
            by = list(model.parameters) if switch(gradient, "gradient") else []
        sets = call.sets(params)
        found = call.core.likelihood(sets, by)
        count = len(found["runs"]["cause"])
        values = np.broadcast_to(sets, (count, len(model.parameters)))
        return Likelihood(
            **_scores(call, call.names * (count // len(call.names)), found["runs"]),
            params=dict(zip(model.parameters, values.T, strict=True)),
            gradients=dict(zip(by, found["gradients"].reshape(count, len(by)).T, strict=True)),
        )


@suggests_keywords
def simulate(
    model: Model,
    params: Params = None,
    *,
    runs: int = 1,
    steps: int | None = None,
    dt: float | None = None,
    t0: float | None = None,
    seed: int | None = None,
    inputs: Any = (),
    times: ArrayLike | None = None,
    tolerance: float | None = None,
    max_step: float | None = None,
    backend: str | None = None,
    threads: int | None = None,
    device: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Draws paths and observations, at `times` or in steps of `dt`.

    `inputs` is steps by inputs, or a frame or mapping that names them and may have the times as
    `t`. They are the same for every run.
    """
    call, given, at = _drawing(dict(locals()))
    with call:
        found = call.core.simulate(call.sets(params), given, at)
        names = tuple(str(run) for run in range(len(found["cause"])))
        call.messages += failures("path", names, found["cause"])
        return Simulation(
            **_rows(model, found),
            runs=names,
            causes=tuple(found["cause"]),
            t0=found["t0"],
            states=found["states"].reshape(-1, len(model.states)),
        )


@suggests_keywords
def study(
    model: Model,
    params: Params = None,
    *,
    runs: int = 1000,
    steps: int | None = None,
    dt: float | None = None,
    t0: float | None = None,
    seed: int | None = None,
    inputs: Any = (),
    times: ArrayLike | None = None,
    smooth: bool = False,
    fit: bool = False,
    free: str | Sequence[str] | None = None,
    start: Mapping[str, float] | None = None,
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
    backend: str | None = None,
    threads: int | None = None,
    device: int | None = None,
    progress: Progress = None,
) -> Study:
    """Simulates, filters and scores many runs, and with `smooth` or `fit` does that too."""
    call, given, at = _drawing(dict(locals()))
    with call:
        found = call.core.study(call.sets(params), given, at)
        call.messages += [
            f"{count} of the runs failed: {cause}" for cause, count in found["failures"].items()
        ]
        if found["fits_failed"]:
            call.messages.append(f"{found['fits_failed']} of the fits did not converge")
        found["averages"] = {name: Average(*values) for name, values in found["averages"].items()}
        return Study(**found)
