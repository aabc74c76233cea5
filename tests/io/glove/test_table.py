import gzip
import io
import tracemalloc
import warnings
import zipfile
from datetime import timedelta

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_fingerflex as ff
from mne_fingerflex.io.glove import _text
from mne_fingerflex.io.glove._table import TextTable

FINGERS = ["thumb", "index", "middle", "ring", "little"]
RAW = mne.io.RawArray(
    np.ones((1, 200)), mne.create_info(1, 100.0, "ecog"), verbose=False
)
HEADER = "time,thumb,index,middle,ring,little\n"
ROWS = "".join(f"{k / 25},1.5,-2,3e1,{k % 3},\n" for k in range(50))


def test_patterns_choose_columns_in_the_tables_order(session, csv):
    names = [f"CG_{k}" for k in (9, 10, 11, 12, 13)]
    path = csv(session.table().set_axis(["t", *names], axis=1).assign(battery=1))
    raw = ff.add_glove(session.raw, path, ch_names="cg_*")
    assert raw.ch_names[8:] == names
    assert session.delay(raw) == 0
    assert ff.add_glove(session.raw, path, ch_names="*").ch_names[8:] == [
        *names,
        "battery",
    ]
    with pytest.raises(ValueError, match=r"no column 'Hand\*'"):
        ff.add_glove(session.raw, path, ch_names="Hand*")


@pytest.mark.parametrize("is_transposed", [False, True])
@pytest.mark.parametrize("has_time", [False, True])
def test_npy(session, tmp_path, is_transposed, has_time):
    values = session.table(1.25).to_numpy()[:, 1 - has_time :]
    np.save(tmp_path / "hand.npy", values.T if is_transposed else values)
    options = {"sfreq": None if has_time else 40, "offset": 1.25}
    assert (
        session.delay(ff.add_glove(session.raw, tmp_path / "hand.npy", **options)) == 0
    )


@pytest.mark.parametrize(
    "values", [np.array([{}, {}]), np.ones((2, 3, 5)), np.ones((0, 5))]
)
def test_npy_that_is_no_matrix(tmp_path, values):
    np.save(tmp_path / "hand.npy", values)
    with pytest.raises(ValueError, match="not a matrix of numbers"):
        ff.add_glove(RAW, tmp_path / "hand.npy", sfreq=25)


def test_gzipped_table_whose_header_is_elsewhere(session, csv):
    table = session.table(-2.5)[FINGERS[::-1]].assign(pulse=0)
    path = csv(table, "physio.tsv.gz", sep="\t", header=False)
    glove = TextTable(path, header=list(table))
    assert session.delay(ff.add_glove(session.raw, glove, sfreq=40, offset=-2.5)) == 0


def workbook(*sheets):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbook_with_notes_a_title_and_dates(session, tmp_path):
    start = session.date.replace(tzinfo=None) + timedelta(seconds=0.75)
    table = session.table(0.75, rate=20).to_numpy().tolist()
    rows = [[start + timedelta(seconds=time), *rest] for time, *rest in table]
    rows[7][-1] = None
    sheets = [["Subject", 4]], [["Right hand"], [], ["Taken", *FINGERS], *rows]
    (tmp_path / "hand.xlsx").write_bytes(workbook(*sheets))
    raw = ff.add_glove(session.raw, tmp_path / "hand.xlsx")
    assert np.isnan(raw.get_data("little")[0, 440])
    assert session.delay(raw.crop(2), session.times[800:]) == 0


def repacked(book, change, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file, "w", method) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def test_workbooks_that_are_refused(tmp_path):
    rows = [FINGERS, *[[1, 2, 3, 4, 5]] * 50]
    book, cells = workbook(rows), b"<c/>" * 2**22
    for data, message in [
        (workbook(rows, rows), "several sheets"),
        (book[:-200], "as a workbook"),
        (repacked(book, bytes, zipfile.ZIP_BZIP2), "not compressed as Excel"),
        (repacked(book, lambda x: x.replace(b"</row>", cells + b"</row>", 1)), "8 MiB"),
        (repacked(book, lambda x: x.replace(b'r="E51"', b'r="XFD51"')), "256 columns"),
    ]:
        (tmp_path / "hand.xlsx").write_bytes(data)
        with pytest.raises(ValueError, match=message):
            ff.add_glove(RAW, tmp_path / "hand.xlsx", sfreq=25)


def test_the_limit_holds_for_what_a_table_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_TABLE_BYTES", 10**4)
    (tmp_path / "hand.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 10**4))
    with pytest.raises(ValueError, match="the limit for a table"):
        ff.add_glove(RAW, tmp_path / "hand.csv.gz")


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\r\r\n"])
def test_lines_are_counted_across_chunks(tmp_path, monkeypatch, end):
    monkeypatch.setattr(_text, "_CHUNK", 7)
    text = HEADER + "\n\n\n" + ROWS + "2,x,1,1,1,1\n"
    (tmp_path / "hand.csv").write_bytes(text.replace("\n", end).encode())
    with pytest.raises(ValueError, match="'x' on line 55 "):
        ff.add_glove(RAW, tmp_path / "hand.csv")


@pytest.mark.parametrize(("filler", "message"), [("\r", "no rows"), ("1,", "too long")])
def test_memory_does_not_grow_with_the_text(tmp_path, filler, message):
    (tmp_path / "hand.csv").write_bytes((HEADER + filler * 2**20).encode())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            ff.add_glove(RAW, tmp_path / "hand.csv")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


PIECES = st.sampled_from(
    [
        *(c.encode() for c in "\n\r,;\t|\"'#.-:e09 \0\ufeff\u0663["),
        *(b"1e999", b"nan", b"time", b"Thumb", b"\xff\xfe", b"(ms)", b"1700000000"),
        *(b"2024-02-30 1:2", b"12:00:01", b"-1e308", HEADER.encode(), b"9" * 400),
    ]
)
EDITS = st.tuples(
    st.integers(0, 2000),
    st.integers(0, 900) | st.just(0),
    PIECES | st.binary(max_size=4),
)


def seed_files():
    array = io.BytesIO()
    np.save(array, np.arange(300.0).reshape(50, 6) / 150)
    dated = "".join(f"2024-05-06T07:08:{k / 25:06.3f};{k % 7},5\n" for k in range(50))
    return [
        ("csv", (HEADER + ROWS).encode()),
        ("csv", ("when;grip\n" + dated).encode()),
        ("tsv", ROWS.replace(",", "\t").encode()),
        ("txt", (HEADER + ROWS).replace(",", " ").encode("utf-16")),
        ("csv.gz", gzip.compress((HEADER + ROWS).encode(), mtime=0)),
        ("npy", array.getvalue()),
    ]


@settings(max_examples=150)
@given(
    file=st.sampled_from(seed_files()),
    edits=st.lists(EDITS, max_size=5),
    options=st.sampled_from([{}, {"sfreq": 25}, {"offset": 0}, {"ch_names": "*"}]),
)
def test_a_damaged_table_is_read_or_refused_in_our_words(
    tmp_path_factory, file, edits, options
):
    suffix, data = file
    for start, length, piece in edits:
        data = (
            data[: start % len(data)] + piece + data[start % len(data) + length :]
            or b" "
        )
    path = tmp_path_factory.getbasetemp() / f"damaged.{suffix}"
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", r"(?s).*(damaged\.|The glove)", RuntimeWarning
        )
        try:
            outcome = ff.add_glove(RAW, path, **options)
        except ValueError as error:
            outcome = str(error)
    if isinstance(outcome, str):
        assert path.name in outcome or "glove" in outcome
    else:
        assert np.isfinite(outcome.get_data("misc")).any()
