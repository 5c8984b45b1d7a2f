"""How the package warns."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray


class MomentaWarning(UserWarning):
    """A run failed or may be inaccurate, or the data looks odd."""


def failures(
    what: str, names: Sequence[str], causes: Sequence[str], rows: NDArray[np.float64] | None = None
) -> list[str]:
    """A message on the first of them, if there are any."""
    failed = [k for k, cause in enumerate(causes) if cause]
    if not failed:
        return []
    first = failed[0]
    place = "" if rows is None else f" at its row {int(rows[first])}, counted from 0"
    others = f" (the first of {len(failed)} that failed)" if len(failed) > 1 else ""
    return [f"{what} {names[first]!r} failed{place}: {causes[first]}{others}"]


def warn(messages: Iterable[str]) -> None:
    """Each points at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, MomentaWarning, stacklevel=level)
