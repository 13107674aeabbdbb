"""The network in PyTorch: the twin of ecg_processing.heart.detectors.neural.network."""

import math
from typing import Any

import torch
from torch import nn
from torch.nn import functional

from ecg_processing.heart.detectors.neural import network as spec
from ecg_processing.heart.detectors.neural.frames import FEATURES

Tensor = Any
Module: Any = nn.Module

PATCH_FILTERS = 64
WIDTH = 40


def delayed(rows: Tensor, frames: int) -> Tensor:
    """Shift (batch, time, channel) later in time, with zeros before the start."""
    return functional.pad(rows, (0, 0, frames, -frames))


def fading_mean(rows: Tensor) -> Tensor:
    rate = 1 / spec.MEMORY_FRAMES
    growth = torch.exp(rate * torch.arange(rows.shape[1]))[:, None]
    return torch.cumsum(rows * (-math.expm1(-rate) * growth), 1) / growth


def memory(guess: Tensor, shape: Tensor) -> Tensor:
    past = delayed(guess, spec.MEMORY_DELAY)
    mass = fading_mean(past**2)
    divisor = mass + spec.MASS_FLOOR
    template = fading_mean(past**2 * delayed(shape, spec.MEMORY_DELAY)) / divisor

    reach = spec.MEMORY_DELAY + int(spec.LAGS[-1])
    guesses = functional.pad(guess[..., 0], (reach, 0))
    lagged = (torch.arange(guess.shape[1]) + reach)[:, None] - torch.from_numpy(spec.LAGS)
    rhythm = (fading_mean(past * guesses[:, lagged - spec.MEMORY_DELAY]) / divisor) ** 2
    total = rhythm.sum(2, keepdim=True) + spec.MASS_FLOOR
    due = [
        (rhythm * guesses[:, lagged + n]).sum(2, keepdim=True) / total for n in spec.RHYTHM_LEADS
    ]
    summary = torch.cat((*due, total.sqrt() / 2, 5 * mass, guess), 2)
    return torch.cat(((shape - template).abs(), template, 2 * summary), 2)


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


class Model(Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.patch = nn.Linear(FEATURES, PATCH_FILTERS)
        self.narrow = nn.Linear(PATCH_FILTERS, WIDTH)
        self.shape = nn.Sequential(*map(Block, spec.SHAPE_DILATIONS))
        self.guess = nn.Linear(WIDTH, 1 + spec.EMBEDDING)
        self.recall = nn.Linear(spec.MEMORY_FEATURES, WIDTH)
        self.context = nn.Sequential(*map(Block, spec.CONTEXT_DILATIONS))
        self.answer = nn.Linear(WIDTH, 2)

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the first guess's logit, the final logit, and the peak's age in seconds."""
        rows = self.shape(self.narrow(self.patch(frames).relu()))
        guess = self.guess(rows)
        chance = guess[..., :1].detach().clamp(-spec.LOGIT_LIMIT, spec.LOGIT_LIMIT).sigmoid()
        answer = self.answer(self.context(rows + self.recall(memory(chance, guess[..., 1:]))))
        return guess[..., 0], answer[..., 0], spec.MIDDLE_AGE_S + spec.AGE_UNIT_S * answer[..., 1]
