"""Dilated convolutional networks in PyTorch, several side by side.

Every weight has the networks along its first axis. One pass then trains or runs them
all, which for networks this small is far quicker than one after another.
"""

from dataclasses import dataclass
from typing import TypeAlias

import torch
from torch import Tensor

Weights: TypeAlias = dict[str, Tensor]

_N_TAPS = 3


@dataclass(frozen=True)
class Architecture:
    """A projection, a separable residual block for each dilation, and a read-out."""

    width: int
    dilations: list[int]
    causal: bool

    @property
    def reach(self) -> int:
        """How many frames an output sees besides its own."""
        return (_N_TAPS - 1) * sum(self.dilations)

    @property
    def n_future(self) -> int:
        """How many of them come after it."""
        return 0 if self.causal else self.reach // 2

    @property
    def n_past(self) -> int:
        """How many of them come before it."""
        return self.reach - self.n_future

    def initial_weights(
        self, n_nets: int, n_inputs: int, n_outputs: int, generator: torch.Generator
    ) -> Weights:
        """Draw the weights of ``n_nets`` networks."""

        def draw(n_rows: int, n_columns: int, gain: float) -> Tensor:
            normal = torch.randn(n_nets, n_rows, n_columns, generator=generator)
            return normal * gain / n_rows**0.5

        weights = {
            "input": draw(n_inputs, self.width, 0.5),
            "output": draw(self.width, n_outputs, 0.1),
            "output_bias": torch.zeros(n_nets, 1, n_outputs),
        }
        for block in range(len(self.dilations)):
            weights[f"taps{block}"] = draw(_N_TAPS, self.width, 1.0)
            weights[f"bias{block}"] = torch.zeros(n_nets, 1, self.width)
            weights[f"mix{block}"] = draw(self.width, self.width, 0.5)
        return weights

    def forward(self, weights: Weights, frames: Tensor) -> Tensor:
        """Map (n_nets, n_frames, n_inputs) to (n_nets, n_frames - reach, n_outputs)."""
        hidden = frames @ weights["input"]
        for block, dilation in enumerate(self.dilations):
            length = hidden.shape[1] - (_N_TAPS - 1) * dilation
            shifted = [hidden.narrow(1, k * dilation, length) for k in range(_N_TAPS)]
            filtered = weights[f"bias{block}"]
            for tap, seen in zip(
                weights[f"taps{block}"].split(1, 1), shifted, strict=True
            ):
                filtered = torch.addcmul(filtered, tap, seen)
            present = shifted[-1 if self.causal else _N_TAPS // 2]
            hidden = torch.baddbmm(present, filtered.relu(), weights[f"mix{block}"])
        return torch.baddbmm(weights["output_bias"], hidden, weights["output"])
