"""The version that a pickle carries, so that a later release can tell what it holds."""

from __future__ import annotations

from typing import Any

# 0 is a pickle with no version. 1 adds each run's method, a fit's accuracy, and a result's check.
# 2 adds a fit's starts, other maxima, prior, reports and timing; what a study's coverage left out;
# a result's reports, paths and dates; and what a time limit left unfinished.
VERSION = 2


class Versioned:
    """Its pickle holds _state(), with the version."""

    def _state(self) -> dict[str, Any]:
        return vars(self)

    def _restore(self, state: dict[str, Any], version: int) -> None:
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return self._state() | {"version": VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("version", 0)
        if version not in range(VERSION + 1):
            raise ValueError(
                f"this {type(self).__name__} was pickled by a later release of momenta, in version "
                f"{version} of the format, and this one reads up to version {VERSION}: upgrade it"
            )
        self._restore(state, version)
