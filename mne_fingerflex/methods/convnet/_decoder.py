"""Small convolutional networks on the most relevant features."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from .._utils.checks import import_extra
from .._utils.threads import count_threads
from .._utils.types import Floats, Ints
from ..features._context import InContext
from ..features._frames import Chain, Stage
from ._frame_model import FrameModel
from ._relevance_ridge import RelevanceRidge
from ._targets import movement_aspects

_DILATION_SECONDS = (0.04, 0.08, 0.16, 0.32, 0.64)
_N_FEATURES = 64
_OTHER_ASPECTS = 0.3


class ConvNet(FrameModel):
    """The mean of several dilated convolutional networks.

    All see the features that a :class:`RelevanceRidge` finds most relevant. Every other
    one also sees that model's out-of-fold output, so that the two halves err unalike.

    Parameters
    ----------
    frame_rate : float
        Frames a second.
    causal : bool
        Whether to use past frames only.
    n_nets, n_steps, width : int
        The number of networks, their most training steps, and their hidden units.
    device : str
        Where PyTorch trains.
    random_state : int | None
        Seeds the training.
    n_jobs : int | None
        The number of threads.
    """

    linear_: RelevanceRidge
    n_passed_: int
    dilations_: list[int]
    weights_: dict[str, Floats]

    def __init__(
        self,
        *,
        frame_rate: float = 25.0,
        causal: bool = False,
        n_nets: int = 6,
        n_steps: int = 500,
        width: int = 48,
        device: str = "cpu",
        random_state: int | None = 0,
        n_jobs: int | None = -1,
    ) -> None:
        self.frame_rate = frame_rate
        self.causal = causal
        self.n_nets = n_nets
        self.n_steps = n_steps
        self.width = width
        self.device = device
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Floats, y: Floats) -> Self:
        """Learn from consecutive frames; see :meth:`FrameModel.fit`."""
        torch = _import_torch()
        from ._network_training import Trainer

        self.linear_ = RelevanceRidge(
            frame_rate=self.frame_rate, causal=self.causal, n_jobs=self.n_jobs
        )
        aspects = self.linear_.fit_out_of_fold(X, y)
        passed = X.reshape(len(X), -1)[:, self.linear_.features_[:_N_FEATURES]]
        self.n_passed_ = passed.shape[1]
        self.dilations_ = [
            max(round(s * self.frame_rate), 1) for s in _DILATION_SECONDS
        ]
        position = self.linear_.target_scale_.apply(y)
        targets = movement_aspects(position, self.frame_rate).reshape(len(y), -1)
        trainer = Trainer(
            self._architecture(),
            np.hstack([aspects, passed]),
            targets,
            self._input_gain(aspects.shape[1]),
            np.where(np.arange(targets.shape[1]) < y.shape[1], 1, _OTHER_ASPECTS),
            check_random_state(self.random_state).randint(2**31 - 1),
            self.device,
        )
        with _torch_threads(torch, self.n_jobs), torch.enable_grad():
            self.weights_ = trainer.train(self.n_steps)
        return self

    def stage(self) -> Stage:
        """Return a new stage from features to targets."""
        torch, architecture = _import_torch(), self._architecture()
        # In double precision, the size of the chunks leaves no trace in the output.
        weights = {name: torch.tensor(w).double() for name, w in self.weights_.items()}
        scale = self.linear_.target_scale_
        n_past, n_future = architecture.n_past, architecture.n_future

        def decode(frames: Floats, rows: Ints) -> Floats:
            seen = torch.from_numpy(frames[rows[0] - n_past : rows[-1] + n_future + 1])
            with _torch_threads(torch, self.n_jobs):
                outputs = architecture.forward(weights, seen).mean(dim=0)
            return scale.undo(outputs[:, : len(scale.mean)].numpy())

        return Chain(
            self.linear_.aspect_stage(self.n_passed_),
            InContext(decode, n_past, n_future, len(scale.mean)),
        )

    def _architecture(self) -> Any:
        from ._network import Architecture

        return Architecture(self.width, self.dilations_, self.causal)

    def _input_gain(self, n_aspects: int) -> Floats:
        """Return (n_nets, n_inputs), in which a relevant feature speaks louder."""
        gain = np.r_[np.ones(n_aspects), self.linear_.feature_gains(self.n_passed_)]
        gain = np.tile(gain, (self.n_nets, 1))
        gain[1::2, :n_aspects] = 0
        return gain


def _import_torch() -> ModuleType:
    return import_extra("torch", extra="torch", purpose="The convnet decoder")


@contextmanager
def _torch_threads(torch: ModuleType, n_jobs: int | None) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(before if n_jobs == -1 else count_threads(n_jobs))
    try:
        yield
    finally:
        torch.set_num_threads(before)
