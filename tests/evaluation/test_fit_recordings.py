import numpy as np
import pytest
from sklearn.base import BaseEstimator

from mne_fingerflex._recording.roles import assign_roles, share_roles
from mne_fingerflex._recording.timeline import continuous_spans
from mne_fingerflex.evaluation._fitting import fit_recordings


class Plugin(BaseEstimator):
    def fit(self, raw):
        self.raw_ = raw
        return self


def test_plugin_gets_one_raw_of_just_the_chosen_channels(train, test):
    test.reorder_channels(test.ch_names[::-1])
    raws = [assign_roles(raw, ["ring"], ["ECoG1?"]) for raw in (train, test)]
    signals, targets, _ = share_roles(raws, ["ECoG1?"])
    fit_recordings(plugin := Plugin(), raws, signals, targets)
    assert plugin.raw_.ch_names == ["ECoG10", "ECoG11", "ECoG12", "ring"]
    assert plugin.raw_.info["line_freq"] == train.info["line_freq"]
    assert continuous_spans(plugin.raw_) == [(0, 30000), (30000, 45000)]
    assert (plugin.raw_.get_data("ring", 0, 30000) == train.get_data("ring")).all()
    assert np.ptp(plugin.raw_.get_data("ring", 30000) - test.get_data("ring")) < 1e-12


def test_recordings_must_match(train, test):
    train, test = (assign_roles(raw, ["ring"], None) for raw in (train, test))
    with pytest.raises(ValueError, match="different sampling rates"):
        share_roles([train, test.copy().resample(250)], None)
    with pytest.raises(
        ValueError, match="Not every recording has the channel 'ECoG03'"
    ):
        share_roles([train, test.drop_channels("ECoG03")], None)
