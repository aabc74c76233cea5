"""Fitted attributes as plain data, and back.

Classes are rebuilt from the annotations in the installed source. A file never names
one.
"""

import dataclasses
import types
import typing
from typing import Any

from sklearn.base import BaseEstimator


def fitted_state(estimator: object) -> dict[str, Any]:
    """Return the attributes whose names end in an underscore, as plain data."""
    hints = typing.get_type_hints(type(estimator))
    fitted = {name: value for name, value in vars(estimator).items() if _fitted(name)}
    return {name: _flatten(hints.get(name), value) for name, value in fitted.items()}


def restore_fitted(estimator: object, state: dict[str, Any]) -> None:
    """Set the attributes that :func:`fitted_state` returned."""
    hints = typing.get_type_hints(type(estimator))
    for name, value in state.items():
        if not _fitted(name):
            raise KeyError(name)
        vars(estimator)[name] = _rebuild(hints.get(name), value)


def _fitted(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _flatten(hint: Any, value: Any) -> Any:
    hint = _not_none(hint)
    if type(value) is not hint:
        return _each(_flatten, hint, value)
    hints = typing.get_type_hints(hint)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: _flatten(hints[name], getattr(value, name)) for name in names}
    if _is_model(hint):
        params = value.get_params(deep=False)
        rest = {key: item for key, item in vars(value).items() if key not in params}
        fitted = {key: _flatten(hints.get(key), item) for key, item in rest.items()}
        return {"params": params, "fitted": fitted}
    return value


def _rebuild(hint: Any, value: Any) -> Any:
    hint = _not_none(hint)
    if not (isinstance(value, dict) and isinstance(hint, type)):
        return _each(_rebuild, hint, value)
    hints = typing.get_type_hints(hint)
    if dataclasses.is_dataclass(hint):
        return hint(**{key: _rebuild(hints[key], item) for key, item in value.items()})
    if _is_model(hint):
        model = hint(**value["params"])
        for key, item in value["fitted"].items():
            vars(model)[key] = _rebuild(hints.get(key), item)
        return model
    return value


def _each(convert: Any, hint: Any, value: Any) -> Any:
    """Convert the items of a list, tuple or dict whose annotation gives their class."""
    arguments = typing.get_args(hint)
    if arguments and type(value) in (list, tuple):
        return type(value)(convert(arguments[0], item) for item in value)
    if typing.get_origin(hint) is dict and isinstance(value, dict):
        return {key: convert(arguments[1], item) for key, item in value.items()}
    return value


def _not_none(hint: Any) -> Any:
    union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    return typing.get_args(hint)[0] if union else hint


def _is_model(cls: type) -> bool:
    """Tell an array estimator from a decoder, which the registry rebuilds."""
    return issubclass(cls, BaseEstimator) and not hasattr(cls, "get_state")
