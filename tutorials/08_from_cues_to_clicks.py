"""
From cues to clicks
===================

Someone who cannot move cannot wear a glove. They can follow cues, and they need an
output that is still until they mean to act. Here we train on cues alone, and decode
clicks.
"""

# %%
import matplotlib.pyplot as plt
import mne

import mne_fingerflex as ff

mne.set_log_level("WARNING")

# %%
# A subject who is late, and sometimes absent
# -------------------------------------------
# Our simulated subject reacts in about 0.8 s, and misses a tenth of the cues. Later
# they rest for half a minute, and then hold a grip. We keep the glove for scoring, and
# hide it from training.

raw = ff.simulate_recording(
    360.0,
    n_channels=16,
    sfreq=500.0,
    reaction=0.8,
    lapses=0.1,
    rests=[(300, 330)],
    holds=[(335, 355, "thumb")],
    rng=4,
)
train, test = raw.copy().crop(0, 238), raw.crop(240)
signals = train.copy().pick("ecog")

# %%
# Targets from cues
# -----------------
# :func:`~mne_fingerflex.add_cues` makes a target of each class, and moves each trial to
# where the signals respond. It says what it found.

cued = ff.add_cues(signals, "cue/*", verbose=True)

fig, ax = plt.subplots(figsize=(8, 2.5), layout="constrained")
for cue in signals.annotations:
    shown = ax.axvspan(cue["onset"], cue["onset"] + cue["duration"], color="0.9")
(glove,) = ax.plot(train.times, train.get_data("misc").max(axis=0) / 5, color="0.2")
(label,) = ax.plot(cued.times, cued.get_data("misc").max(axis=0), color="#0072B2")
ax.set(xlim=(0, 40), xlabel="Time (s)", ylabel="Any finger")
names = ["cue", "hidden glove", "target"]
fig.legend([shown, glove, label], names, loc="outside upper center", ncols=3)
plt.show()

# %%
# Clicks
# ------
# Any decoder can learn from these targets. ``control`` turns them into clicks, which
# :func:`~mne_fingerflex.evaluation.score_events` scores. To trade false clicks against
# misses and delay, set its ``false_clicks_per_minute``.

decoder = ff.get_decoder("control").fit(cued)
clicks = decoder.predict_states(test)
print(ff.evaluation.score_events(test, clicks).round(2))

# %%
# Its traces are exactly still between clicks, and stay up while a grip is held.

decoded = decoder.predict(test).get_data()
fig, axes = plt.subplots(
    5, sharex=True, sharey=True, figsize=(8, 5), layout="constrained"
)
for ax, name, trace in zip(axes, decoder.target_names_, decoded, strict=True):
    ax.plot(test.times, test.get_data(name)[0] / 5, color="0.6", linewidth=1)
    ax.plot(test.times, trace, color="#D55E00")
    ax.set(ylabel=name, yticks=[0, 1])
axes[-1].set_xlabel("Time (s)")
fig.legend(["glove", "control"], loc="outside upper center", ncols=2)
plt.show()

# %%
# Live
# ----
# A stream gives the same presses and releases as the chunks arrive.

stream = decoder.stream()
for start in range(0, 5000, 20):
    stream.push(test.get_data(decoder.ch_names_, start, start + 20))
    for time, kind, target in stream.events:
        print(f"{time:.2f} s: {kind} {target}")

# %%
# On the command line, ``stream`` publishes them as LSL markers. :doc:`/cues` has more.
#
# .. code-block:: sh
#
#     mne-fingerflex fit day1.xdf --cues "cue/*" --cue-duration 2 \
#         --decoder control --out clicks.npz
#     mne-fingerflex stream clicks.npz --source MyAmplifier
