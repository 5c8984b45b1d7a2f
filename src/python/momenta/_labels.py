"""What has labels is read by them: values by their runs, and columns by the model's names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._data import Floats, floats, is_series, run_names
from ._warnings import warn


def by_run(values: Any, runs: Sequence[str], what: str) -> Floats:
    """A series or a mapping gives each run the value under its name. Anything else is in order.

    So is a series that counts from 0 and lacks some run, and one for a lone run that it does not
    name, since it may hold many values to score that run at.
    """
    if isinstance(values, Mapping):
        labels, numbers = run_names(list(values)), floats(list(values.values()), what)
    elif is_series(values):
        labels, numbers = run_names(values.index), floats(values, what)
    else:
        return floats(values, what)
    places = {label: k for k, label in enumerate(labels)}
    absent = [run for run in runs if run not in places]
    if is_series(values):
        counts = labels == [str(k) for k in range(len(labels))]
        if not runs or (counts and (absent or len(runs) == 1)):
            return numbers
        if len(runs) == 1 and (absent or runs[0] == "0"):
            return numbers
    if not runs:
        raise ValueError(f"{what} is given by run, but there is no data to name the runs")
    if absent:
        raise ValueError(f"{what} is given by run, and has no run {absent[0]!r}")
    if len(places) < len(labels):
        twice = next(label for k, label in enumerate(labels) if places[label] != k)
        raise ValueError(f"{what} is given by run, and has run {twice!r} twice")
    return numbers[[places[run] for run in runs]]


def places_of(wanted: Sequence[str], labels: Sequence[str], what: str) -> list[int]:
    """Each wanted name's place among the labels. If none has one, they are taken in order."""

    def matches(name: str) -> list[int]:
        exact = [k for k, label in enumerate(labels) if label == name]
        return exact or [
            k
            for k, label in enumerate(labels)
            if label.lower() == name.lower() and label not in wanted
        ]

    found = {name: matches(name) for name in wanted}
    if not any(found.values()) and len(labels) == len(wanted):
        if len(wanted) > 1 and not all(label.isdigit() for label in labels):
            warn([f"{what} has {', '.join(labels)}, which are taken as {', '.join(wanted)}"])
        return list(range(len(wanted)))
    for name, own in found.items():
        if not own:
            raise ValueError(f"{what} has no {name!r} among {', '.join(labels) or 'none'}")
        if len(own) > 1:
            raise ValueError(f"{what} has {name!r} twice")
    return [found[name][0] for name in wanted]


def by_name(values: Any, names: Sequence[str], what: str) -> Floats:
    """With the names on the last axis, in their order.

    A frame or a mapping is read by its columns, and a series by its index if that has such a name.
    """
    is_row = is_series(values) and not set(names).isdisjoint(map(str, values.index))
    if not (is_row or (hasattr(values, "items") and not is_series(values))):
        return floats(values, what)
    items = [(str(label), column) for label, column in values.items()]
    chosen = [
        floats(items[k][1], what) for k in places_of(names, [label for label, _ in items], what)
    ]
    if len({column.shape for column in chosen if column.ndim}) > 1:
        raise ValueError(f"the columns of {what} must have the same rows")
    return np.stack(np.broadcast_arrays(*chosen), axis=-1) if chosen else np.empty(0)
