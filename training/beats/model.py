"""The networks in PyTorch: the twins of those in ecg_processing.heart.detectors.neural."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

from ecg_processing.heart.detectors.neural import evidence
from ecg_processing.heart.detectors.neural import network as spec
from ecg_processing.heart.detectors.neural.candidates import WAVE_OFFSETS
from ecg_processing.heart.detectors.neural.frames import FEATURES
from ecg_processing.heart.detectors.neural.judge import ROUNDS, TAPS, WAVE_GAIN
from ecg_processing.heart.detectors.neural.network import sigmoid

Tensor = Any
Module: Any = nn.Module

PATCH_FILTERS = 64
WIDTH = 40
JUDGE_WIDTH = 64
JUDGE_HIDDEN = 128


class Block(Module):  # type: ignore[misc]
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.convolve = nn.Linear(3 * WIDTH, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH, bias=False)

    def forward(self, rows: Tensor) -> Tensor:
        # As a channels-last image, which is several times faster than Conv1d on a CPU.
        kernel = self.convolve.weight.view(WIDTH, 1, 3, WIDTH).permute(0, 3, 1, 2)
        image = functional.pad(rows, (0, 0, 2 * self.dilation, 0))[:, None].permute(0, 3, 1, 2)
        hidden = functional.conv2d(image, kernel, self.convolve.bias, dilation=(1, self.dilation))
        return rows + self.mix(hidden.permute(0, 2, 3, 1)[:, 0].relu())


class Round(Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.filters = nn.Linear(len(WAVE_OFFSETS), evidence.BANDS, bias=False)
        self.describe = nn.Linear(JUDGE_WIDTH, 1 + evidence.TRAITS)
        self.weigh = nn.Linear(JUDGE_WIDTH + evidence.FEATURES, JUDGE_HIDDEN)
        self.mix = nn.Linear(JUDGE_HIDDEN, JUDGE_WIDTH, bias=False)
        self.filters.weight.data *= 6  # the waves have length one

    def forward(self, rows: Tensor, candidates: evidence.Candidates) -> tuple[Tensor, Tensor]:
        """Return the new rows, and the logit that the old ones gave."""
        described = self.describe(rows)
        beliefs = sigmoid(described[..., :1].detach().numpy())
        filters, traits = self.filters.weight.T, described[..., 1:]
        found = evidence.evidence(torch, candidates, beliefs, filters, traits, lambda _, new: new)
        return rows + self.mix(self.weigh(torch.cat((rows, found), -1)).relu()), described[..., 0]


class Model(Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.patch = nn.Linear(FEATURES, PATCH_FILTERS)
        self.narrow = nn.Linear(PATCH_FILTERS, WIDTH)
        self.shape = nn.Sequential(*map(Block, spec.SHAPE_DILATIONS))
        self.propose = nn.Linear(WIDTH, 2)
        self.gather = nn.Linear(len(TAPS) * WIDTH + len(WAVE_OFFSETS), JUDGE_HIDDEN)
        self.condense = nn.Linear(JUDGE_HIDDEN, JUDGE_WIDTH)
        self.rounds = nn.ModuleList(Round() for _ in range(ROUNDS))
        self.decide = nn.Linear(JUDGE_WIDTH, 1)

    def look(self, frames: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return for each frame the logit of an R peak, its age in seconds, and the last layer."""
        rows = self.shape(self.narrow(self.patch(frames).relu()))
        proposal = self.propose(rows)
        return proposal[..., 0], spec.MIDDLE_AGE_S + spec.AGE_UNIT_S * proposal[..., 1], rows

    def judge(self, seen: Tensor, candidates: evidence.Candidates) -> list[Tensor]:
        """Return each candidate's logit before each round, and after the last."""
        waves = torch.from_numpy(WAVE_GAIN * candidates.waves)
        rows = self.condense(self.gather(torch.cat((seen, waves), -1)).relu())
        logits = []
        for one_round in self.rounds:
            rows, logit = one_round(rows, candidates)
            logits.append(logit)
        return [*logits, self.decide(rows)[..., 0]]
