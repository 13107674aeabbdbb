"""Train the beat detector: python -m training.beats.train "$WHEELBEAT_DATA" --out FILE"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from training.beats import sources
from training.beats.batches import Batch, Found, batches, find
from training.beats.model import Model, Tensor
from training.beats.muon import Muon

from ecg_processing.heart.detectors.neural import network
from ecg_processing.heart.detectors.neural.judge import TAPS
from ecg_processing.heart.detectors.neural.network import sigmoid

STEPS = 18_000
WARM_UP_STEPS = 100
DECAY_SHARE = 0.7
LEARNING_RATE = 0.003
WEIGHT_DECAY = 0.03
# Of the parts of the loss. A peak shows in three or four frames, and is one candidate.
FRAME_WEIGHT = 0.3
AGE_WEIGHT = 1.0
EARLY_ROUND_WEIGHT = 0.7
DECISION_WEIGHT = 3.5
REPORT_STEPS = 500


def judged(model: Model, batch: Batch) -> tuple[Tensor, Tensor, Found, list[Tensor]]:
    """Return the frames' logits and ages, the candidates, and their logits round by round."""
    logits, ages_s, rows = model.look(torch.from_numpy(batch.frames))
    found = find(batch, sigmoid(logits.detach().numpy()), ages_s.detach().numpy())
    frames = found.frames[..., None] - TAPS
    places = found.examples[..., None] * rows.shape[1] + np.maximum(frames, 0)
    seen = rows.flatten(0, 1).index_select(0, torch.from_numpy(places.ravel()))
    seen = seen.view(*places.shape, -1) * torch.from_numpy(frames >= 0)[..., None]
    return logits, ages_s, found, model.judge(seen.flatten(-2), found.candidates)


def loss_of(model: Model, batch: Batch) -> Tensor:
    """Return the parts of the loss: the frames, the peak's age, the early rounds, the decision."""
    logits, ages_s, found, rounds = judged(model, batch)
    is_peak, true_age_s, sharpness, truth, weights = map(
        torch.from_numpy, (batch.is_peak, batch.age_s, batch.sharpness, found.truth, found.weights)
    )
    miss = functional.smooth_l1_loss(
        ages_s / network.AGE_UNIT_S, true_age_s / network.AGE_UNIT_S, reduction="none", beta=0.05
    )
    *early, decision = (
        functional.binary_cross_entropy_with_logits(each, truth, weights, reduction="sum")
        / is_peak.numel()
        for each in rounds
    )
    return torch.stack(
        (
            FRAME_WEIGHT * functional.binary_cross_entropy_with_logits(logits, is_peak),
            AGE_WEIGHT * (miss * is_peak * sharpness).mean(),
            EARLY_ROUND_WEIGHT * sum(early),
            DECISION_WEIGHT * decision,
        )
    )


class Learner:
    """Muon for the hidden matrices, which it trains in far fewer steps; AdamW for the rest."""

    def __init__(self, model: Model) -> None:
        self._model = model
        hidden: list[Tensor] = []
        rest: list[Tensor] = []
        for name, values in model.named_parameters():
            is_output = any(part in name for part in ("propose", "describe", "decide"))
            (hidden if values.ndim == 2 and not is_output else rest).append(values)
        self._muon = Muon(hidden, WEIGHT_DECAY)
        self._adam = torch.optim.AdamW(rest, weight_decay=0, foreach=True)

    def learn(self, batch: Batch, rate: float) -> list[float]:
        """Take one step, and return the parts of the loss before it."""
        loss = loss_of(self._model, batch)
        self._model.zero_grad()
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0, error_if_nonfinite=True)
        self._muon.step(rate)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        return list(loss.tolist())


def new_model(seed: int, start: Path | None) -> Model:
    """Layers that `start` holds begin with its weights, and the others at random."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model = Model()
    if start:
        with np.load(start) as file:
            stored = {name: file[name].astype(np.float32) for name in file}
        model.load_state_dict({name: torch.tensor(stored[name]) for name in stored}, strict=False)
    return model


def save(model: Model, path: Path) -> None:
    arrays = {name: values.half().numpy() for name, values in model.state_dict().items()}
    np.savez_compressed(path, version=network.WEIGHTS_VERSION, **arrays)


def schedule(step: int, steps: int) -> float:
    """The share of the learning rate: it rises, holds, and then falls to nothing."""
    return min(step / WARM_UP_STEPS, 1, (steps + 1 - step) / (DECAY_SHARE * steps))


def train(
    model: Model, material: sources.Sources, steps: int, rate: float, seed: int, out: Path
) -> None:
    learner = Learner(model)
    drawn = batches(np.random.default_rng(seed), material)
    losses = []
    for step, batch in zip(range(1, steps + 1), drawn, strict=False):
        losses.append(learner.learn(batch, rate * schedule(step, steps)))
        if step % REPORT_STEPS == 0 or step == steps:
            mean = np.mean(losses, axis=0).round(4)
            print(f"step {step}: loss {mean}, {time.process_time():.0f} s of CPU", flush=True)
            losses.clear()
            save(model, out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the sets that split.py names, and noise")
    parser.add_argument("--out", type=Path, required=True, help="the .npz file to write")
    parser.add_argument("--start", type=Path, help="weights to go on from, of any version")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--rate", type=float, default=LEARNING_RATE)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    model = new_model(options.seed, options.start)
    material = sources.load(options.data)
    train(model, material, options.steps, options.rate, options.seed, options.out)


if __name__ == "__main__":
    main()
