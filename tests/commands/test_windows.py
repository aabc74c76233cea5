"""Imitations of what Windows does to a command."""

import os
import subprocess
import sys
from types import SimpleNamespace

import click
import pytest

from mne_fingerflex.commands import _main, fit, main


def test_only_file_names_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Glove1.csv", "a.edf", "b.edf"):
        (tmp_path / name).touch()
    windows = SimpleNamespace(**vars(os) | {"name": "nt"})
    for module in (click.core, _main):
        monkeypatch.setattr(module, "os", windows, raising=False)
    words = "fit --causal *.edf --target Glove* --glove Glove* --signal=a* --out new*"
    monkeypatch.setattr(sys, "argv", ["mne-fingerflex", *words.split()])
    parsed = []

    def parse_args(ctx, args):
        parsed.extend(args)
        ctx.exit()

    monkeypatch.setattr(fit.command, "parse_args", parse_args)
    with pytest.raises(SystemExit):
        main()
    assert " ".join(parsed) == (
        "--causal a.edf b.edf --target Glove* --glove Glove1.csv --signal=a* --out new*"
    )


@pytest.mark.parametrize("encoding", ["cp1252", "cp1252:surrogateescape"])
def test_names_outside_the_code_page_stop_nothing(encoding):
    script = (
        "import click; from mne_fingerflex.commands import fetch, main;"
        "fetch.command.callback = lambda **_:"
        "(click.echo('\\u62c7 \\xb5'), print('\\u03b3'));"
        "main(['fetch'])"
    )
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert printed.decode("cp1252").split() == ["\\u62c7", "\xb5", "\\u03b3"]
