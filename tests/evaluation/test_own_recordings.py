import pytest
from sklearn.base import BaseEstimator

from mne_fingerflex.evaluation._own_recordings import fit_training, prepare_training
from mne_fingerflex.io._timeline import continuous_spans


class Plugin(BaseEstimator):
    def fit(self, raw):
        self.raw_ = raw
        return self


def test_plugin_gets_one_raw_of_just_the_chosen_channels(train, test):
    test.reorder_channels(test.ch_names[::-1])
    training = prepare_training([train, test], signals=["ECoG1?"], targets=["RING"])
    fit_training(plugin := Plugin(), training)
    assert plugin.raw_.ch_names == ["ECoG10", "ECoG11", "ECoG12", "ring"]
    assert plugin.raw_.info["line_freq"] == train.info["line_freq"]
    assert continuous_spans(plugin.raw_) == [(0, 30000), (30000, 45000)]
    assert (plugin.raw_.get_data("ring", 30000) == test.get_data("ring")).all()


def test_recordings_must_match(train, test):
    with pytest.raises(ValueError, match="different sampling rates"):
        prepare_training([train, test.copy().resample(250)], signals=[], targets=[])
    with pytest.raises(
        ValueError, match="Not every recording has the channel 'ECoG03'"
    ):
        prepare_training([train, test.drop_channels("ECoG03")], signals=[], targets=[])
