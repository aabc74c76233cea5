import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mne_fingerflex.preprocessing import _filters
from mne_fingerflex.preprocessing._block_filter import BlockFilter
from mne_fingerflex.preprocessing._cleaner import Cleaner
from mne_fingerflex.preprocessing._guard import Guard
from mne_fingerflex.preprocessing._reference import common_reference

SOS = _filters.cleaning_sos(1000.0, 60.0)


def noise():
    return np.random.default_rng(0).standard_normal((4, 2000))


def cleaner(reference="average"):
    return Cleaner(SOS, np.full(4, 50.0), reference, 40)


def test_it_equals_the_forward_filters_of_mne():
    signals = noise()
    signals[:, 0] = 0
    raw = mne.io.RawArray(signals.copy(), mne.create_info(4, 1000.0, "ecog"))
    for freq in (60, 120, 180, 240):
        raw.notch_filter(freq, phase="forward", **_filters.notch_options())
    raw.filter(0.15, 200, phase="forward", **_filters.iir_options())
    raw.set_eeg_reference("average", ch_type="ecog")
    np.testing.assert_allclose(cleaner().clean(signals), raw.get_data(), atol=1e-7)


@given(
    st.sets(st.integers(1, 49).map(lambda n: 40 * n), max_size=8), st.integers(0, 1900)
)
def test_chunks_and_gaps_do_not_change_the_result(cuts, gap):
    signals = noise()
    signals[1, gap : gap + 100] = np.nan
    chunked = cleaner()
    pieces = [chunked.clean(piece) for piece in np.hsplit(signals, sorted(cuts))]
    np.testing.assert_allclose(np.hstack(pieces), cleaner().clean(signals), atol=1e-8)


@pytest.mark.parametrize("sfreq", [250, 4800, 30_000])
def test_the_block_filter_equals_sosfilt(sfreq):
    sos, step = _filters.cleaning_sos(sfreq, 50.0), sfreq // 25
    signals = np.random.default_rng(0).standard_normal((2, 100 * step)) + 100
    got = BlockFilter(sos, 2, step).filter(signals)
    np.testing.assert_allclose(got, signal.sosfilt(sos, signals), atol=1e-4)


def test_an_offset_or_a_jump_in_a_gap_makes_no_ringing():
    signals = noise()
    signals[:, 1000:1040] = np.nan
    shifted = signals + np.where(np.arange(2000) < 1020, 1e4, -1e4)
    np.testing.assert_allclose(
        cleaner(None).clean(shifted), cleaner(None).clean(signals), atol=1e-6
    )


@pytest.mark.parametrize(
    ("reference", "centre"), [("average", np.nanmean), ("median", np.nanmedian)]
)
def test_the_reference_skips_lost_samples(reference, centre):
    signals = noise()
    signals[0, ::2] = signals[1, ::3] = np.nan
    np.testing.assert_allclose(common_reference(signals, reference), centre(signals, 0))


def test_the_guard_blanks_just_the_faulty_blocks():
    signals = noise()
    signals[0, 410:420] *= 250
    signals[1, 800:1200] = 3000
    signals[2, 1600:] += 3000
    Guard(np.full(4, 2**0.5), 40).blank(signals)
    expected = np.zeros(signals.shape, dtype=bool)
    expected[0, 400:440] = expected[1, 800:1200] = expected[2, 1600:1640] = True
    np.testing.assert_array_equal(np.isnan(signals), expected)
