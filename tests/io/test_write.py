import numpy as np
import pandas as pd
import pytest

from mne_fingerflex.io._write import write_csv


@pytest.mark.parametrize("name", ["=1+1", "+grip", "-x", "@sum", " =A1"])
def test_formulas_stay_text(tmp_path, name):
    frame = pd.DataFrame({name: [name, "thumb"], "r": [-0.5, np.nan]})
    write_csv(frame, tmp_path / "a.csv", overwrite=False)
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines == [f"'{name},r", f"'{name},-0.5", "thumb,"]
    assert frame[name][0] == name


def test_older_file_is_kept(tmp_path):
    (tmp_path / "a.csv").write_text("older")
    with pytest.raises(FileExistsError, match="overwrite"):
        write_csv(pd.DataFrame({"r": [1]}), tmp_path / "a.csv", overwrite=False)
    assert (tmp_path / "a.csv").read_text() == "older"
