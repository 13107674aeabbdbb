"""Train the beat detector: python -m training.beats.train "$WHEELBEAT_DATA" --out FILE"""

import argparse
import time
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from training.beats import sources
from training.beats.examples import Example, example
from training.beats.model import Model, Tensor
from training.beats.muon import Muon

from ecg_processing.heart.detectors.neural.frames import PATCH
from ecg_processing.heart.detectors.neural.network import AGE_UNIT_S, WEIGHTS_VERSION

STEPS = 14_000
BATCH = 16
FRESH = 8  # new examples a step, so each is seen about twice
POOL = 4000
WARM_UP_STEPS = 100
DECAY_SHARE = 0.6
LEARNING_RATE = 0.003
WEIGHT_DECAY = 0.03
GUESS_WEIGHT = 0.3
AGE_WEIGHT = 1.0
REPORT_STEPS = 500


def batches(material: sources.Sources, seed: int) -> Iterator[list[Tensor]]:
    """Draw from a pool of recent examples, each time with a random polarity."""
    rng = np.random.default_rng(seed)
    pool: deque[Example] = deque((example(rng, material) for _ in range(BATCH)), POOL)
    while True:
        pool.extend(example(rng, material) for _ in range(FRESH))
        chosen = [pool[i] for i in rng.choice(len(pool), BATCH, replace=False)]
        fields = [np.stack(field) for field in zip(*chosen, strict=True)]
        fields[0][rng.random(BATCH) < 0.5, :, :PATCH] *= -1
        yield [torch.from_numpy(field) for field in fields]


def loss_of(model: Model, batch: Iterable[Tensor]) -> Tensor:
    """Return the three parts of the loss: the decision, the first guess, and the peak's age."""
    frames, is_peak, age_s, sharpness = batch
    guess, logit, estimate_s = model(frames)
    miss = functional.smooth_l1_loss(
        estimate_s / AGE_UNIT_S, age_s / AGE_UNIT_S, reduction="none", beta=0.05
    )
    return torch.stack(
        (
            functional.binary_cross_entropy_with_logits(logit, is_peak),
            GUESS_WEIGHT * functional.binary_cross_entropy_with_logits(guess, is_peak),
            AGE_WEIGHT * (miss * is_peak * sharpness).mean(),
        )
    )


class Learner:
    """Muon for the hidden matrices, which it trains in far fewer steps; AdamW for the rest."""

    def __init__(self, seed: int) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        torch.manual_seed(seed)
        self._model = Model()
        hidden: list[Tensor] = []
        rest: list[Tensor] = []
        for name, values in self._model.named_parameters():
            is_hidden = values.ndim == 2 and not name.startswith(("guess", "answer"))
            (hidden if is_hidden else rest).append(values)
        self._muon = Muon(hidden, WEIGHT_DECAY)
        self._adam = torch.optim.AdamW(rest, weight_decay=0)

    def learn(self, batch: Iterable[Tensor], rate: float) -> list[float]:
        """Take one step, and return the parts of the loss before it."""
        loss = loss_of(self._model, batch)
        self._model.zero_grad()
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0, error_if_nonfinite=True)
        self._muon.step(rate)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        return list(loss.tolist())

    def save(self, path: Path) -> None:
        arrays = {name: values.half().numpy() for name, values in self._model.state_dict().items()}
        np.savez_compressed(path, version=WEIGHTS_VERSION, **arrays)


def learning_rate(step: int, steps: int) -> float:
    """Rise, hold, then fall to nothing."""
    return LEARNING_RATE * min(step / WARM_UP_STEPS, 1, (steps + 1 - step) / (DECAY_SHARE * steps))


def train(material: sources.Sources, steps: int, seed: int, out: Path) -> None:
    learner = Learner(seed)
    losses = []
    for step, batch in zip(range(1, steps + 1), batches(material, seed), strict=False):
        losses.append(learner.learn(batch, learning_rate(step, steps)))
        if step % REPORT_STEPS == 0 or step == steps:
            mean = np.mean(losses, axis=0).round(4)
            print(f"step {step}: loss {mean}, {time.process_time():.0f} s of CPU", flush=True)
            losses.clear()
            learner.save(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds mitdb, noise, lead_one and handheld")
    parser.add_argument("--out", type=Path, required=True, help="the .npz file to write")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    train(sources.load(options.data), options.steps, options.seed, options.out)


if __name__ == "__main__":
    main()
