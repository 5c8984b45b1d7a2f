"""Distributions and quadrature."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Floats, floats
from ._options import switch
from ._pickles import Versioned


class Distribution(Versioned):
    """The law of the state at one row. A `state` is a place or a name."""

    def __init__(self, core: _core.Distribution, states: tuple[str, ...]) -> None:
        self._core = core
        self._states = states

    @property
    def mean(self) -> Floats:
        return np.array(self._core.mean())

    @property
    def covariance(self) -> Floats:
        return np.reshape(self._core.covariance(), (len(self._states),) * 2)

    def moment(self, exponents: Sequence[int], central: bool = False) -> float:
        """The mean of the product of the states to these powers."""
        return self._core.moment(list(exponents), switch(central, "central"))

    def characteristic_function(self, frequency: ArrayLike) -> complex:
        return self._core.characteristic_function(floats(frequency, "frequency").ravel().tolist())

    def rule(self) -> tuple[Floats, Floats]:
        """Nodes by states, and their weights."""
        nodes, weights = self._core.rule()
        return nodes.reshape(len(weights), -1), weights

    def expectation(self, function: Callable[[Floats], float]) -> float:
        """Of a smooth function of the state."""
        return float(
            sum(
                weight * function(node) for node, weight in zip(*self.rule(), strict=True) if weight
            )
        )

    def sample(self, count: int, seed: int = 0) -> Floats:
        """Independent draws, by states."""
        for name, value in {"count": count, "seed": seed}.items():
            if not isinstance(value, int | np.integer) or value < 0:
                raise ValueError(f"{name} is {value!r}: it must be a whole number from 0")
        return self._core.sample(int(count), int(seed)).reshape(count, len(self._states))

    def density(self, x: ArrayLike, state: int | str = 0) -> Floats:
        return self._marginal(self._core.density, x, state)

    def cdf(self, x: ArrayLike, state: int | str = 0) -> Floats:
        return self._marginal(self._core.cdf, x, state)

    def quantile(self, probability: ArrayLike, state: int | str = 0) -> Floats:
        return self._marginal(self._core.quantile, probability, state)

    def _marginal(
        self, function: Callable[[int, Floats], Floats], given: ArrayLike, state: int | str
    ) -> Floats:
        if isinstance(state, str) and state not in self._states:
            raise ValueError(
                f"there is no state {state!r}: the states are {', '.join(self._states)}"
            )
        places = floats(given, "the argument")
        index = self._states.index(state) if isinstance(state, str) else state
        return function(index, places.ravel()).reshape(places.shape)[()]

    def __repr__(self) -> str:
        parts = zip(self._states, self.mean, np.sqrt(self.covariance.diagonal()), strict=True)
        return "Distribution: " + ", ".join(
            f"{name} = {mean:.5g} ± {deviation:.3g}" for name, mean, deviation in parts
        )


def monomials(states: int, degree: int) -> list[tuple[int, ...]]:
    """The exponents up to that degree, in the order in which moments are listed."""
    return [tuple(exponents) for exponents in _core.monomials(states, degree)]


def quadrature(
    moments: ArrayLike, order: int, states: int = 1, centre: ArrayLike = ()
) -> tuple[Floats, Floats]:
    """Nodes by states, and weights, that have these moments to degree 2 order - 1.

    The moments are about `centre`, or else raw.
    """
    nodes, weights = _core.quadrature(
        states,
        order,
        floats(moments, "moments").ravel().tolist(),
        floats(centre, "centre").ravel().tolist(),
    )
    return nodes.reshape(len(weights), states), weights
