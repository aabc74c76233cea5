import logging

import mne
import numpy as np
import pytest

import mne_fingerflex as ff
from mne_fingerflex.io.glove._alignment import check_alignment, measure_alignment

FINGERS = ["thumb", "index", "middle", "ring", "little"]
IRREGULAR = np.cumsum(np.random.default_rng(5).uniform(0.8, 3.1, 60))


@pytest.mark.parametrize(
    ("offset", "drift"), [(17.21, 0), (-0.43, 0), (-31.0, 0), (0, -2e-4), (2.6, 5e-3)]
)
def test_offset_and_drift_are_found_in_the_signals(session, csv, offset, drift):
    raw = ff.add_glove(session.raw, csv(session.table(offset, drift)), offset="auto")
    assert session.delay(raw) <= 0.04


@pytest.mark.slow
def test_drift_of_seconds_is_found_in_a_long_recording(make_session):
    session = make_session(3000, gain=0.7)
    glove = session.table(-7, -900e-6, rate=25)[FINGERS].to_numpy()
    assert (
        session.delay(ff.add_glove(session.raw, glove, sfreq=25, offset="auto")) < 0.05
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"period": 2.0}, "ambiguous"), ({"gain": 0}, "at no offset"), ({}, "a minute")],
)
def test_an_unsure_offset_is_refused(make_session, csv, options, message):
    session = make_session(70 if options else 12, **options)
    with pytest.raises(ValueError, match=message):
        ff.add_glove(session.raw, csv(session.table(0.7)), offset="auto")


@pytest.mark.parametrize("offset", [0.35, -0.62, 21.4])
def test_a_wrong_clock_is_warned_of(session, csv, offset):
    raw = ff.add_glove(session.raw, csv(session.table(offset + 3)), offset=3)
    with pytest.warns(RuntimeWarning, match="--glove-offset") as caught:
        found = check_alignment(raw, session.raw.ch_names, FINGERS, offset=3)
    assert found.offset == pytest.approx(offset, abs=0.03)
    assert f"--glove-offset {found.offset + 3:.2f}" in str(caught[0].message)


@pytest.mark.parametrize("offset", [0.0, None])
@pytest.mark.parametrize(
    ("drift", "pause", "shifts"),
    [
        (2500e-6, 0, r"\+0.0\d s from 0 .* \+0.3\d s"),
        (0, 7, r".0.0\d s .* -[67]\.\d+ s"),
    ],
)
def test_drift_and_a_pause_that_left_no_trace_are_warned_of(
    make_session, offset, drift, pause, shifts
):
    session = make_session(150)
    times = session.times * (1 + drift) - pause * (session.times > 110)
    raw = ff.add_glove(session.raw, session.at(times))
    with pytest.warns(RuntimeWarning, match=f"drift or jump.* {shifts}"):
        check_alignment(raw, session.raw.ch_names, FINGERS, offset=offset)


@pytest.mark.parametrize("options", [{}, {"period": 2.0}, {"gain": 0}])
def test_a_right_clock_is_not(make_session, csv, options):
    session = make_session(70, **options)
    raw = ff.add_glove(session.raw, csv(session.table()))
    found = check_alignment(raw, session.raw.ch_names, FINGERS)
    assert found.is_clear == (not options)


def test_a_few_movements_that_fit_by_chance_raise_no_alarm(session):
    # An uncued finger happens to repeat a few of the thumb's movements, 9 s later.
    echo = np.roll(session.hand[0] * (session.times < 30), 3600)
    raw = ff.add_glove(session.raw, echo, ch_names="ring")
    found = check_alignment(raw, session.raw.ch_names, ["ring"])
    assert found.offset == pytest.approx(-9, abs=0.05)
    assert found.z > 8


def test_faulty_channels_do_not_hide_a_wrong_clock(session, csv):
    table = session.table(1.1).assign(ring=np.nan, little=3.0)
    table.loc[500:502, "thumb"] = -1e6
    with pytest.warns(RuntimeWarning, match="no value for 'ring'"):
        raw = ff.add_glove(session.raw, csv(table))
    raw["LF6"], raw["LF7"] = 0.0, np.nan
    raw.set_annotations(mne.Annotations([20], [15], ["BAD_talk"]))
    found = measure_alignment(raw, session.raw.ch_names, FINGERS)
    assert found.is_off
    assert found.offset == pytest.approx(1.1, abs=0.04)


def test_a_long_recording_is_read_in_part(make_session, csv, monkeypatch):
    session, read = make_session(900), []
    raw = ff.add_glove(session.raw, csv(session.table(-2.2, rate=20)))
    get_data = raw.get_data

    def spy(rows, *args, **options):
        data = get_data(rows, *args, **options)
        read.append(data.shape[1] if rows[0] == 0 else 0)
        return data

    monkeypatch.setattr(raw, "get_data", spy)
    found = measure_alignment(raw, session.raw.ch_names, FINGERS)
    assert found.offset == pytest.approx(-2.2, abs=0.03)
    assert 0 < sum(read) < 370 * session.sfreq


def synced(session, edges, offset, drift, kind="stim", idle=0.0, active=1.0):
    def pulses(times):
        return np.searchsorted(edges, times) - np.searchsorted(edges + 0.06, times)

    table = session.table(offset, drift, rate=120)
    table["TTL in"] = 5 * pulses(offset + table["time"].to_numpy() / (1 + drift))
    line = idle + (active - idle) * pulses(session.times)
    if kind != "stim":
        line += np.random.default_rng(0).normal(0, 0.03 * abs(active - idle), len(line))
    info = mne.create_info(["DIN4"], session.sfreq, kind)
    channel = mne.io.RawArray(line[None], info)
    return session.raw.copy().add_channels([channel], force_update_info=True), table


@pytest.mark.parametrize(
    ("edges", "offset", "drift", "line"),
    [
        (IRREGULAR, 8.76, -650e-6, ()),
        (IRREGULAR, -14.2, 2e-3, ("ecog", 3e-3, -1e-3)),
        (np.array([6.0, 84.0]), 2.3, 900e-6, ()),
        (np.arange(8, 80, 1.5), 4.1, 400e-6, ()),
    ],
    ids=["irregular", "noisy and inverted", "first and last", "a regular train"],
)
def test_pulses_give_offset_and_drift(session, csv, edges, offset, drift, line):
    raw, table = synced(session, edges, offset, drift, *line)
    assert session.delay(ff.add_glove(raw, csv(table), sync="DIN4")) <= 0.004


def test_lost_and_stray_pulses_do_no_harm(session, csv, caplog, monkeypatch):
    raw, table = synced(session, IRREGULAR, 3.3, 1e-3)
    table.loc[2000:2500, "TTL in"], table.loc[7003, "TTL in"] = 0, 5
    monkeypatch.setattr(logging.getLogger("mne"), "propagate", True)
    raw = ff.add_glove(raw, csv(table), sync=("DIN4", "ttl in"), verbose=True)
    assert session.delay(raw) <= 0.004
    assert "residual is 2." in caplog.text


def test_annotations_and_arrays_hold_pulses_too(session):
    _, table = synced(session, IRREGULAR, 5.5, 0)
    notes = mne.Annotations(IRREGULAR[IRREGULAR < 89], 0, "Stimulus/S  9")
    raw, table = session.raw.copy().set_annotations(notes), table.drop(columns="time")
    options = {"sfreq": 120, "ch_names": list(table), "sync": "Stimulus/S  9"}
    assert session.delay(ff.add_glove(raw, table.to_numpy(), **options)) <= 0.004


def test_endless_regular_pulses_need_a_rough_offset(session, csv):
    raw, table = synced(session, np.arange(-20.3, 120, 2), 7.4, 500e-6)
    with pytest.raises(ValueError, match="evenly spaced"):
        ff.add_glove(raw, csv(table), sync="DIN4")
    for offset in (7, "auto"):
        laid = ff.add_glove(raw, csv(table), sync="DIN4", offset=offset)
        assert session.delay(laid) <= 0.004


def test_pulses_that_do_not_match_are_refused(session, csv):
    raw, table = synced(session, IRREGULAR, 0, 0)
    other = synced(session, IRREGULAR * 1.37, 0, 0)[1]
    for glove in (other, table.assign(**{"TTL in": 0})):
        with pytest.raises(ValueError, match="do not match"):
            ff.add_glove(raw, csv(glove), sync="DIN4")
    with pytest.raises(ValueError, match="no channel or annotation 'DIN5'"):
        ff.add_glove(raw, csv(table), sync="DIN5")
    with pytest.raises(ValueError, match="holds the pulses"):
        ff.add_glove(raw, csv(table.drop(columns="TTL in")), sync="DIN4")
    with pytest.raises(ValueError, match="do not match"):
        ff.add_glove(synced(session, IRREGULAR[:0], 0, 0)[0], csv(table), sync="DIN4")
