"""The decoders of a benchmark, under the labels that its table shows."""

import inspect
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from .._utils.messages import quoted
from ..decoders._isolation import check_is_decoder, fresh_copy
from ..decoders._registry import (
    find_entry,
    get_decoder,
    load_decoder_class,
    provider,
    registered_name,
)
from ._fingerprint import hash_decoder


@dataclass(frozen=True)
class Entrant:
    """A decoder in a benchmark.

    Attributes
    ----------
    decoder : Decoder
        The decoder, of which only copies are fitted.
    causal : bool
        Whether it calls itself causal.
    params : dict
        Its options, seeds such as ``random_state`` among them.
    versions : dict
        The version of the distribution that provides it, if it is installed.
    fingerprint : str | None
        A hash of its options and code. Without one its jobs are not kept.
    """

    decoder: Any
    causal: bool
    params: dict[str, Any]
    versions: dict[str, str]
    fingerprint: str | None


def label_decoders(decoders: Any) -> dict[str, Any]:
    """Return each name or instance under its label, and refuse what is neither."""
    if isinstance(decoders, Mapping):
        labels, given = [str(label) for label in decoders], list(decoders.values())
    else:
        several = isinstance(decoders, Sequence) and not isinstance(decoders, str)
        labels, given = [], list(decoders) if several else [decoders]
    if not given:
        raise ValueError("There is nothing to benchmark. Give at least one decoder.")
    for decoder in given:
        find_entry(decoder) if isinstance(decoder, str) else check_is_decoder(decoder)
    labels = labels or _default_labels(given)
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(
            f"Several decoders are called {quoted(twice)}. Give each once, or label "
            "them in a dict: {label: decoder}."
        )
    return dict(zip(labels, given, strict=True))


def enter(given: Any, params: Mapping[str, Any]) -> Entrant:
    """Describe an instance, or make the named decoder with ``params``."""
    named = isinstance(given, str)
    decoder = fresh_copy(_make(given, dict(params)) if named else given)
    name = given if named else registered_name(given)
    providers = [provider(find_entry(name))] if name else []
    return Entrant(
        decoder,
        bool(getattr(decoder, "causal", False)),
        _options(decoder),
        {distribution: version(distribution) for distribution in providers},
        hash_decoder(decoder),
    )


def _make(name: str, params: dict[str, Any]) -> Any:
    factory = load_decoder_class(name)
    always_causal = getattr(factory, "causal", False) is True
    has_option = "causal" in inspect.signature(factory).parameters
    if always_causal and not has_option and params.get("causal") is True:
        del params["causal"]
    return get_decoder(name, **params)


def _options(decoder: Any) -> dict[str, Any]:
    if hasattr(decoder, "get_params"):
        return dict(decoder.get_params())
    attributes = getattr(decoder, "__dict__", {})
    return {
        key: value for key, value in attributes.items() if "_" not in (key[0], key[-1])
    }


def _default_labels(given: list[Any]) -> list[str]:
    """Name each decoder, and tell namesakes apart by the options that differ."""
    names = [
        d if isinstance(d, str) else registered_name(d) or type(d).__name__
        for d in given
    ]
    options = [{} if isinstance(d, str) else _options(d) for d in given]
    labels = []
    for name, own in zip(names, options, strict=True):
        rivals = [o for n, o in zip(names, options, strict=True) if n == name and o]
        differing = [
            f"{key}={value!r}"
            for key, value in own.items()
            if any(repr(rival.get(key)) != repr(value) for rival in rivals)
        ]
        labels.append(f"{name}({', '.join(differing)})" if differing else name)
    return labels
