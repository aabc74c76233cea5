import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_fingerflex as ff
from mne_fingerflex._recording.names import FINGERS
from mne_fingerflex.io.glove import _text

VALUES = np.random.default_rng(0).normal(size=(5, 50)).round(4)
TIMES = np.arange(50) / 25


def blank_raw(sfreq=500.0, seconds=2):
    info = mne.create_info(["G1"], sfreq, "ecog")
    return mne.io.RawArray(np.ones((1, round(seconds * sfreq))), info)


def table(header="time,thumb,index,middle,ring,little", times=TIMES, values=VALUES):
    rows = values.T if times is None else np.vstack([times, values]).T
    return (
        "\n".join([header, *(",".join(f"{v:g}" for v in row) for row in rows)]) + "\n"
    )


@pytest.fixture
def attach(tmp_path):
    def attach(text, **options):
        path = tmp_path / "glove.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return ff.add_glove(blank_raw(), path, **options)

    return attach


CLEAN = table()
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "title": "Glove export, right hand\n\n" + CLEAN,
    "separator hint": "sep=;\n" + GERMAN,
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "rows of empty cells": CLEAN.replace("\n", "\n,,,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "case and pinky": "Time, THUMB, Index Finger, middle, Ring, Pinky\n" + BODY,
    "milliseconds": table("t (ms),thumb,index,middle,ring,little", TIMES * 1000),
    "row of units": table(
        "time,thumb,index,middle,ring,little\nms,deg,deg,deg,deg,deg", TIMES * 1000
    ),
    "reversed": table("time,little,ring,middle,index,thumb", values=VALUES[::-1]),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()
    ),
    "a last line cut short": CLEAN + "2,0.1",
    "rows with no time": CLEAN + "#DIV/0!,1,2,3,4,5\n,1,2,3,4,5\n",
    "a repeated header": CLEAN.replace(
        "\n1,", "\n" + CLEAN.partition("\n")[0] + "\n1,"
    ),
    "pasted with a fence": f"```csv\n{CLEAN}```\n",
    "a column of notes": CLEAN.replace("\n", ',"cued, then rest"\n'),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
}


@pytest.mark.parametrize("style", SAVED_AS)
def test_tables_as_people_save_them(attach, style):
    raw = attach(SAVED_AS[style])
    assert raw.ch_names == ["G1", *FINGERS]
    assert_allclose(raw.get_data("misc")[:, ::20], VALUES, atol=1e-12)


@pytest.mark.parametrize(
    "head", ["", ",".join(FINGERS), ",".join(FINGERS) + "\n-,,-,-,-"]
)
def test_table_with_a_stated_rate(attach, head):
    raw = attach(table(head, None), sfreq=25)
    assert_allclose(raw.get_data("misc")[:, ::20], VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        (b"PK\x03\x04\0\0\0\0", "Save it as CSV"),
        (table(",".join(FINGERS), None), "State the glove's rate"),
        (table(times=TIMES * 1000), "time_unit='ms'"),
        (table(times=TIMES % 1 + TIMES / 99), "at sample 26 .* reset"),
        (table(times=TIMES * 0), "stands still"),
        (table(times=np.where(TIMES < 1, TIMES, np.nan)), "25 of 50 rows have no time"),
        (table(times=TIMES + 1000), "offset="),
        (table("time,a,b,c,d,e"), "named after a finger"),
        (table("time,thumb,index,middle,pinky,little"), "several columns for 'little'"),
        (table("index,thumb,a,middle,ring,little"), "counts up steadily"),
        (CLEAN.replace("0.1257", "about 1"), "'about 1' on line 2"),
        (CLEAN + "2,1\n" + BODY, "Line 52 .* 2 cells"),
        (CLEAN.replace(".", ","), "Decimal commas need"),
        ("time;thumb\n0;1.250\n1;2.500\n", "thousands separator"),
        ("thumb,ring\n1,2\n,\n3,4\n", "Line 3 .* only empty cells"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has only the fingers")
def test_faulty_table_names_its_cause(attach, text, message):
    with pytest.raises(ValueError, match=message):
        attach(text)


def test_oversized_table_is_refused(attach, monkeypatch):
    monkeypatch.setattr(_text, "MAX_TABLE_BYTES", 100)
    with pytest.raises(ValueError, match="the limit for a table"):
        attach(CLEAN)


def test_named_columns(attach):
    text = table("clock,Grip (N),Pinky,c,d,e")
    raw = attach(text, time_column="clock", ch_names=["grip", "Little"])
    assert raw.ch_names == ["G1", "grip", "little"]
    assert_allclose(raw.get_data("misc")[:, ::20], VALUES[:2])


def test_long_gap_is_nan_and_one_lost_row_is_bridged(attach):
    kept = np.delete(np.arange(50), [5, 20, 21, 22])
    thumb = attach(table(times=TIMES[kept], values=VALUES[:, kept])).get_data("thumb")[
        0
    ]
    assert thumb[100] == pytest.approx(VALUES[0, [4, 6]].mean())
    assert_array_equal(np.flatnonzero(np.isnan(thumb)), np.arange(400, 460))


def test_empty_finger_is_named():
    values = VALUES.copy()
    values[3] = np.nan
    with pytest.warns(RuntimeWarning, match="no value for 'ring'"):
        ff.add_glove(blank_raw(), values, sfreq=25)


@given(
    sfreq=st.sampled_from([250.0, 512.0, 1017.25]),
    rate=st.floats(10, 2000),
    offset=st.floats(-0.5, 0.5),
)
def test_a_clock_is_laid_on_the_right_samples(sfreq, rate, offset):
    raw = blank_raw(sfreq)
    clock = np.arange(int(3 * rate)) / rate
    laid = ff.add_glove(raw, clock, sfreq=rate, offset=offset, ch_names="clock")
    got, wanted = laid.get_data("clock")[0], raw.times - offset
    assert_allclose(got[wanted > 1e-8], wanted[wanted > 1e-8], atol=1e-8)
    assert np.isnan(got[wanted < -1e-8]).all()


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_cropped_recording_keeps_its_axis_and_annotations(meas_date):
    raw = blank_raw(seconds=4).set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([2.5], [0.25], ["BAD_cough"])).crop(2)
    clock = np.arange(100) / 25
    laid = ff.add_glove(raw, clock, sfreq=25, offset=-2, ch_names="clock")
    assert laid.first_samp == 1000
    assert laid.get_data("clock")[0, 0] == 2
    assert_array_equal(laid.annotations.onset, raw.annotations.onset)
    with pytest.warns(RuntimeWarning, match="offset=-2"):
        ff.add_glove(raw, clock, sfreq=25, ch_names="clock")


def test_fingers_are_replaced_in_a_copy():
    first = ff.add_glove(blank_raw(), VALUES, sfreq=25)
    second = ff.add_glove(first, -VALUES.T, sfreq=25)
    assert second.ch_names == first.ch_names
    assert_array_equal(second.get_data("misc"), -first.get_data("misc"))


def test_wrong_arguments(attach):
    with pytest.raises(ValueError, match="gives 25 Hz, not the stated 50"):
        attach(CLEAN, sfreq=50)
    with pytest.raises(ValueError, match=r"shape \(5, n_samples\)"):
        ff.add_glove(blank_raw(), VALUES[:3], sfreq=25)
    with pytest.raises(TypeError, match="not a DataFrame"):
        ff.add_glove(blank_raw(), pd.DataFrame(VALUES.T), sfreq=25)
