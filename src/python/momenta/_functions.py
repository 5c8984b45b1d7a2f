"""The commands of the program, as functions.

`data` is a path, a mapping of column names to arrays, a data frame, or a Simulation. `params` maps
names to numbers, or to a number for each run; or it is a Fit. Other options are the program's
flags, with underscores. `progress` is whether to show it, or a function of the share that is done.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._call import DRAWING, FILTERING, READING, RUNNING, Call, Params, Progress, failures
from ._data import floats
from ._laws import Distribution
from ._model import Model
from ._results import Average, Fit, Likelihood, Result, Simulation, Study

_TABLES = (*FILTERING, *READING, "forecast", "seed")
_PRECISIONS = np.array(["regular", "on-bound", "flat", "unknown"])


def _outcomes(call: Call, names: Sequence[str], runs: dict[str, Any]) -> dict[str, Any]:
    call.messages += failures("run", names, runs["cause"], runs["failed_at"])
    return {
        "runs": tuple(names),
        "causes": tuple(runs["cause"]),
        "log_likelihood": runs["log_likelihood"],
        "error_estimate": runs["error_estimate"],
        "inaccurate": runs["inaccurate"] > 0,
        "most_pieces": runs["most_pieces"].astype(int),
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


def _estimate(
    call: Call,
    model: Model,
    smooths: bool,
    params: Params,
    quantiles: ArrayLike,
    wanted: tuple[bool, bool, bool],
) -> Result:
    probabilities = floats(quantiles, "quantiles").ravel().tolist()
    if not all(0 < probability < 1 for probability in probabilities):
        raise ValueError(f"quantiles is {probabilities}: each must be a number in (0, 1)")
    found = call.core.filter(smooths, call.sets(params), probabilities, *wanted)
    rows, states, seen = len(found["times"]), len(model.states), len(model.observations)
    distributions, predictions, residuals = wanted

    def shaped(key: str, present: bool, *shape: int) -> Any:
        return found[key].reshape(rows, *shape) if present else None

    return Result(
        **_rows(model, found),
        **_outcomes(call, call.names, found["runs"]),
        smoothed=smooths,
        means=shaped("means", True, states),
        covariances=shaped("covariances", True, states, states),
        log_likelihoods=found["log_likelihoods"],
        probabilities=tuple(probabilities),
        quantiles=shaped("quantiles", bool(probabilities), states, len(probabilities)),
        predicted=shaped("predicted", predictions, seen),
        predicted_variances=shaped("predicted_variances", predictions, seen),
        predicted_quantiles=shaped(
            "predicted_quantiles", predictions and bool(probabilities), seen, len(probabilities)
        ),
        residuals=shaped("residuals", residuals, seen),
        distributions=[
            None if law.empty() else Distribution(law, model.states)
            for law in found["distributions"]
        ]
        if distributions
        else None,
    )


def filter(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    quantiles: ArrayLike = (),
    distributions: bool = False,
    predictions: bool = False,
    residuals: bool = False,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """The law of the state at each row, given the rows so far."""
    with Call(model, options, _TABLES, progress, data) as call:
        return _estimate(
            call,
            model,
            False,
            params,
            quantiles,
            (bool(distributions), bool(predictions), bool(residuals)),
        )


def smooth(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    quantiles: ArrayLike = (),
    distributions: bool = False,
    predictions: bool = False,
    residuals: bool = False,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """The law of the state at each row, given all rows of its run."""
    with Call(model, options, _TABLES, progress, data) as call:
        return _estimate(
            call,
            model,
            True,
            params,
            quantiles,
            (bool(distributions), bool(predictions), bool(residuals)),
        )


def likelihood(
    model: Model,
    data: Any,
    params: Params = None,
    *,
    gradient: bool | str | Sequence[str] = False,
    progress: Progress = None,
    **options: Any,
) -> Likelihood:
    """Each run's log-likelihood, with its derivatives by all parameters or by those named.

    Data of one run may be scored at many values of the parameters at once.
    """
    if isinstance(gradient, bool):
        gradient = list(model.parameters) if gradient else []
    by = [gradient] if isinstance(gradient, str) else [str(name) for name in gradient]
    with Call(model, options, (*FILTERING, *READING), progress, data) as call:
        sets = call.sets(params)
        found = call.core.likelihood(sets, by)
        count = len(found["runs"]["cause"])
        values = np.broadcast_to(sets, (count, len(model.parameters)))
        return Likelihood(
            **_outcomes(call, call.names * (count // len(call.names)), found["runs"]),
            params=dict(zip(model.parameters, values.T, strict=True)),
            gradients=dict(zip(by, found["gradients"].reshape(count, len(by)).T, strict=True)),
        )


def fit(
    model: Model, data: Any, params: Params = None, *, progress: Progress = None, **options: Any
) -> Fit:
    """Maximum likelihood for each run, or with `pooled` for all, in the parameters named by `free`.

    `params` gives the start, and the values of the others.
    """
    with Call(
        model, options, (*FILTERING, *READING, "free", "pooled", "max_iterations"), progress, data
    ) as call:
        start = call.sets(params)
        found = call.core.fit(start)
        free, count = found["free"], len(found["cause"])
        names = ["all"] if options.get("pooled") else call.names

        def by_name(values: Any) -> dict[str, Any]:
            return dict(zip(free, values.reshape(count, len(free)).T, strict=True))

        precision = by_name(_PRECISIONS[found["precision"].astype(int)])
        call.messages += failures("the fit of run", names, found["cause"])
        call.messages += [
            f"the data does not determine {name}: the likelihood is flat in it"
            for name in free
            if "flat" in precision[name]
        ]
        return Fit(
            runs=tuple(names),
            causes=tuple(found["cause"]),
            log_likelihood=found["log_likelihood"],
            pooled=bool(options.get("pooled")),
            estimates=by_name(found["estimates"]),
            std_errors=by_name(found["std_errors"]),
            precision=precision,
            correlations=found["correlations"].reshape(count, len(free), len(free)),
            fixed={
                name: values
                for name, values in zip(model.parameters, np.atleast_2d(start).T, strict=True)
                if name not in free
            },
        )


def simulate(
    model: Model,
    params: Params = None,
    *,
    runs: int = 1,
    inputs: ArrayLike = (),
    progress: Progress = None,
    **options: Any,
) -> Simulation:
    """Draws paths and observations. `inputs` is steps by inputs, and the same for every run."""
    given = floats(inputs, "inputs")
    steps = {"steps": len(given)} if given.ndim and given.size else {}
    with Call(
        model, {"runs": runs, **steps, **options}, (*RUNNING, *DRAWING, "runs"), progress
    ) as call:
        found = call.core.simulate(call.sets(params), given)
        names = tuple(str(run) for run in range(len(found["cause"])))
        call.messages += failures("path", names, found["cause"])
        return Simulation(
            **_rows(model, found),
            runs=names,
            causes=tuple(found["cause"]),
            t0=float(options.get("t0") or 0),
            states=found["states"].reshape(-1, len(model.states)),
        )


def study(
    model: Model,
    params: Params = None,
    *,
    runs: int = 1000,
    inputs: ArrayLike = (),
    progress: Progress = None,
    **options: Any,
) -> Study:
    """Simulates, filters and scores many runs, and with `smooth` or `fit` does that too."""
    given = floats(inputs, "inputs")
    steps = {"steps": len(given)} if given.ndim and given.size else {}
    with Call(
        model,
        {"runs": runs, **steps, **options},
        (*FILTERING, *DRAWING, "runs", "smooth", "fit", "free", "start"),
        progress,
    ) as call:
        if not options.get("fit") and options.keys() & {"free", "start"}:
            raise ValueError("free and start need fit=True")
        found = call.core.study(call.sets(params), given)
        call.messages += [
            f"{count} of the runs failed: {cause}" for cause, count in found["failures"].items()
        ]
        if found["fits_failed"]:
            call.messages.append(f"{found['fits_failed']} of the fits did not converge")
        found["averages"] = {name: Average(*values) for name, values in found["averages"].items()}
        return Study(**found)
