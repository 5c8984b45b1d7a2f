"""From the keywords of a call to the library's typed request."""

from __future__ import annotations

import datetime
import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from . import _core

Start: TypeAlias = float | str | datetime.date | np.datetime64
Missing: TypeAlias = str | float | Iterable[str | float]

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_SWITCHES = (
    "paper",
    "wide",
    "across",
    "predictions",
    "residuals",
    "check",
    "pooled",
    "fit",
    "smooth",
    "map",
)
_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_WORDS |= {"false": False, "no": False, "off": False, "0": False, "": False}


def switch(value: object, name: str) -> bool:
    """Whether it is on. A word counts by its meaning, since bool("false") is true."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str) and value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if value is None or isinstance(value, np.bool_ | numbers.Real):
        return bool(value)
    raise ValueError(f"{name} is {value!r}: it must be True or False")


def _scalar(value: object) -> bool | int | float | str:
    """All but truths, integers and doubles go by their text, so a float32 of 0.1 means 0.1."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return int(value)
    return float(value) if isinstance(value, float) else str(value)


def is_given(value: object) -> bool:
    """None and False both leave an option at its default."""
    return value is not None and value is not False and value is not np.False_


def request(options: Mapping[str, Any]) -> _core.Request:
    typed = _core.Request()
    for name, value in options.items():
        option = name.replace("_", "-")
        if name in _SWITCHES:
            typed.set(option, [switch(value, name)])
        elif isinstance(value, Mapping):
            for key, own in value.items():
                typed.set_entry(option, str(key), _scalar(own))
        elif isinstance(value, np.ndarray):
            typed.set(option, [_scalar(own) for own in value.flat])
        elif isinstance(value, Iterable) and not isinstance(value, str):
            typed.set(option, [_scalar(own) for own in value])
        elif is_given(value):
            typed.set(option, [_scalar(value)])
    return typed


def suggests_keywords(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """An unknown keyword raises ValueError, as all misuse does, with any near one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        for name in keywords.keys() - known:
            model = keywords.get("model") or next(iter(arguments), None)
            if name in getattr(model, "parameters", ()):
                raise ValueError(
                    f"{name} is a parameter of the model: give params={{{name!r}: ...}}"
                )
            raise ValueError(_core.unknown_name("option", name, known))
        return function(*arguments, **keywords)

    return checked
