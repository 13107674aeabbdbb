"""Train the beat detector: python -m training.beats.train "$WHEELBEAT_DATA" """

import argparse
import time
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from ecg_processing.heart.detectors.neural.frames import PATCH
from ecg_processing.heart.detectors.neural.network import AGE_UNIT_S, WEIGHTS_FILE, WEIGHTS_VERSION

from . import sources
from .examples import Example, example
from .model import Model, Tensor
from .muon import Muon

STEPS = 24_000
BATCH = 16
FRESH = 6  # new examples a step: making one costs as much as learning from it
POOL = 4000
WARM_UP_STEPS = 100
LEARNING_RATE = 0.004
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


def optimisers_for(model: Model) -> tuple[Muon, Any]:
    """Muon for the hidden matrices, which it trains in far fewer steps; AdamW for the rest."""
    hidden, rest = [], []
    for name, values in model.named_parameters():
        is_hidden = values.ndim == 2 and not name.startswith(("guess", "answer"))
        (hidden if is_hidden else rest).append(values)
    return Muon(hidden, WEIGHT_DECAY), torch.optim.AdamW(rest, weight_decay=0)


def save(model: Model, path: Path) -> None:
    arrays = {name: values.numpy() for name, values in model.state_dict().items()}
    np.savez_compressed(path, version=WEIGHTS_VERSION, **arrays)


def train(material: sources.Sources, steps: int, seed: int, out: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model = Model()
    muon, adam = optimisers_for(model)
    losses = []
    for step, batch in zip(range(1, steps + 1), batches(material, seed), strict=False):
        loss = loss_of(model, batch)
        model.zero_grad()
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True)
        learning_rate = LEARNING_RATE * min(step / WARM_UP_STEPS, 1 - (step - 1) / steps)
        muon.step(learning_rate)
        adam.param_groups[0]["lr"] = learning_rate
        adam.step()
        losses.append(loss.detach().numpy())
        if step % REPORT_STEPS == 0 or step == steps:
            mean = np.mean(losses, axis=0).round(4)
            print(f"step {step}: loss {mean}, {time.process_time():.0f} s of CPU", flush=True)
            losses.clear()
            save(model, out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds mitdb, noise, lead_one and handheld")
    parser.add_argument("--out", type=Path, default=WEIGHTS_FILE, help="default: the shipped file")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    train(sources.load(options.data), options.steps, options.seed, options.out)


if __name__ == "__main__":
    main()
