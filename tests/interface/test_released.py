import runpy
from pathlib import Path


def test_nothing_that_was_released_has_gone():
    snapshot = runpy.run_path(Path(__file__).with_name("snapshot.py"))
    released = set(snapshot["RELEASED"].read_text().splitlines())
    assert len(released) > 900
    assert sorted(released - snapshot["describe"]()) == []
