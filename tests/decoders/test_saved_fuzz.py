"""Spoilt files give a result or an error of ours, under caps on memory and time."""

import io
import json
import signal
import sys
import traceback
import warnings
from contextlib import contextmanager
from functools import cache, reduce
from importlib.util import find_spec
from operator import getitem
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_fingerflex as ff

if sys.platform != "linux":
    pytest.skip("caps memory as Linux does", allow_module_level=True)

import resource

FILES = [
    path
    for path in sorted(Path(__file__).with_name("saved").glob("v*/*.npz"))
    if path.stem != "expected" and (path.stem != "convnet" or find_spec("torch"))
]
ODD = [None, True, "", "x", [], [[]], {}, {"dict": {}}, {"slice": [1, 2, 0]}]
ODD += [
    0,
    1,
    -1,
    2,
    0.5,
    1e-9,
    29,
    4999,
    10**9,
    -(10**9),
    10**30,
    1e300,
    np.nan,
    np.inf,
]
ARRAY_FAULTS = [
    *(np.ravel, np.transpose, np.negative, np.zeros_like, np.flip),
    lambda array: array[:0],
    lambda array: array[:1],
    lambda array: array[..., :-1],
    lambda array: array[None],
    lambda array: np.repeat(array, 2, axis=0),
    lambda array: array + 1000,
    lambda array: np.full(array.shape, np.nan),
    lambda array: np.where(array == array.max(initial=0), 10**9, array),
    *(lambda array, kind=kind: array.astype(kind) for kind in "?ifDU"),
]


class OutOfTime(BaseException):
    pass


@contextmanager
def capped():
    def stop(*_):
        raise OutOfTime

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    handler = signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, 20)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)


@cache
def signals(path):
    """Return signals that the sound file decodes, which also imports what it needs."""
    raw = mne.io.read_raw(path.with_name("signals_ieeg.fif"), preload=True).crop(0, 2)
    ff.read_decoder(path).predict(raw)
    return raw


@pytest.fixture(scope="module")
def use(tmp_path_factory):
    spoilt = tmp_path_factory.mktemp("fuzz") / "model.npz"

    def use(path, content):
        raw = signals(path)
        spoilt.write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore"), capped():
                ff.read_decoder(spoilt).predict(raw)
        except ValueError as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            is_ours = Path(origin.filename).is_relative_to(Path(ff.__file__).parent)
            if not (is_ours and origin.line.startswith("raise")):
                raise

    return use


def unpack(path):
    with np.load(path) as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").tobytes()), arrays


def pack(header, arrays):
    file, text = io.BytesIO(), json.dumps(header).encode()
    np.savez(file, **arrays, header=np.frombuffer(text, np.uint8))
    return file.getvalue()


def places(node, keys=()):
    """Yield the keys that lead to each value, and the value."""
    items = node.items() if isinstance(node, dict) else enumerate(node)
    for key, item in items:
        yield (*keys, key), item
        if isinstance(item, dict | list):
            yield from places(item, (*keys, key))


@settings(max_examples=40)
@given(st.sampled_from(FILES), st.randoms(use_true_random=True))
def test_spoilt_bytes(use, path, random):
    content = bytearray(path.read_bytes())
    for _ in range(random.randint(1, 4)):
        # The archive's structure is in its last bytes.
        start = -random.randint(1, random.choice([1000, len(content)]))
        content[start : start + random.choice([0, 1, 1, 4])] = random.randbytes(1)
    use(path, content)


@settings(max_examples=80)
@given(st.sampled_from(FILES), st.randoms(use_true_random=True))
def test_spoilt_values(use, path, random):
    header, arrays = unpack(path)
    for _ in range(random.choice([1, 1, 2])):
        (*keys, key), value = random.choice(list(places(header)))
        parent = reduce(getitem, keys, header)
        if key == "array" and str(value) in arrays:
            if arrays[value].dtype.kind in "if":
                with np.errstate(all="ignore"):
                    arrays[value] = random.choice(ARRAY_FAULTS)(arrays[value])
        elif random.random() < 0.15:
            del parent[key]
        else:
            parent[key] = random.choice([*ODD, [value]])
    use(path, pack(header, arrays))


@pytest.mark.slow
def test_no_number_sizes_an_allocation_or_a_loop_unchecked(use):
    seen, faults = set(), []
    for path in FILES:
        for (*keys, key), value in list(places(unpack(path)[0])):
            names = [word for word in (*keys, key) if isinstance(word, str)]
            # Items of a list may be of several kinds, so try a first and a later one.
            is_later = any(isinstance(word, int) and word > 2 for word in keys)
            if (kind := (path.parent, *names[-3:], is_later)) in seen:
                continue
            seen.add(kind)
            for extreme in (10**9, -(10**9), 1e-9)[: 2 + isinstance(value, float)]:
                header, arrays = unpack(path)
                if key == "array" and arrays[value].dtype.kind == "i":
                    arrays[value].flat[-1:] = extreme
                elif type(value) in (int, float):
                    reduce(getitem, keys, header)[key] = extreme
                else:
                    continue
                try:
                    use(path, pack(header, arrays))
                except (Exception, OutOfTime) as error:
                    faults.append(f"{path.name} {names} = {extreme}: {error!r}")
    assert not faults, "\n".join(faults)
