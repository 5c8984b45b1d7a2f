from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from . import _core
from ._pickles import VERSION, Versioned


class Model(Versioned):
    """A model, from the text of a model file."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or (text.endswith(".model") and "\n" not in text):
            raise ValueError(
                f"Model takes a model's text, not {text!r}: for a file, use Model.read"
            )
        self._restore({"path": "model", "text": text.encode()}, VERSION)

    @staticmethod
    def read(path: str | os.PathLike[str]) -> Model:
        """The model in a file."""
        return Model._made({"path": os.fspath(path), "text": Path(path).read_bytes()})

    @staticmethod
    def builtin(name: str) -> Model:
        """One of those that `momenta models` lists."""
        return Model._made({"builtin": str(name)})

    @staticmethod
    def _made(source: dict[str, Any]) -> Model:
        model = Model.__new__(Model)
        model._restore(source, VERSION)
        return model

    def _state(self) -> dict[str, Any]:
        return self._source

    def _restore(self, state: dict[str, Any], version: int) -> None:
        self._source = source = state
        self._core = (
            _core.builtin_model(source["builtin"])
            if "builtin" in source
            else _core.parse_model(source["text"], source["path"])
        )
        self._info = self._core.describe()
        self.name: str = self._info["name"]
        self.states: tuple[str, ...] = tuple(self._info["states"])
        self.observations: tuple[str, ...] = tuple(self._info["observations"])
        self.inputs: tuple[str, ...] = tuple(self._info["inputs"])
        self.parameter_reports: tuple[str, ...] = tuple(self._info["parameter_reports"])
        self.state_reports: tuple[str, ...] = tuple(self._info["state_reports"])

    @property
    def parameters(self) -> dict[str, float]:
        """The defaults."""
        return dict(self._info["parameters"])

    def __repr__(self) -> str:
        defaults = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        title = f"Model {self.name!r}{' with ' if defaults else ''}{defaults}"
        return f"{title}\n{self._info['equations']}"
