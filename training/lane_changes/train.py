"""Trains the lane change network on random drives: python -m training.lane_changes.train"""

import argparse
import json
from pathlib import Path

import numpy as np
import torch
from torch import nn
from training.lane_changes.drives import Drive, Drives

from drowsiness_monitor.context import lane_network as spec
from drowsiness_monitor.context.frames import Values

CHANNELS = 24
BATCH = 48
MIDDLE_SPREAD = 0.06  # of a lane change's duration: how sharply its middle is marked


class Network(nn.Module):  # type: ignore[misc]
    """The twin of `lane_network.predict`, before its exponential."""

    def __init__(self, features: int = spec.FEATURES, channels: int = CHANNELS) -> None:
        super().__init__()
        self.first = nn.Conv1d(features, channels, 1)
        self.layers = nn.ModuleList(
            nn.Conv1d(channels, channels, 3, dilation=each, padding=each) for each in spec.DILATIONS
        )
        self.summary = nn.Conv1d(channels, channels, 1)
        self.last = nn.Conv1d(channels, 3, 1)
        self.last.bias.data = torch.tensor([-6.0, -6.0, 1.5])

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        hidden = self.first(inputs)
        for index, layer in enumerate(self.layers):
            active = hidden.relu()
            hidden = hidden + layer(active)
            if index == spec.SUMMARY_LAYER:
                hidden = hidden + self.summary(active.mean(2, keepdim=True))
        return self.last(hidden.relu())


def tabulate(drive: Drive) -> Values:
    """Rows of yaw rate, speed, coverage, left and right middles, and log duration, by step."""
    times_s = (np.arange(len(drive.known) // 2) + 0.5) / spec.STEP_HZ
    rows = np.zeros((6, len(times_s)))
    rows[:3] = spec.in_steps(np.array([drive.yaw_rate, drive.speed_mps, drive.known]))
    for change in drive.lane_changes:
        offsets = (times_s - change.middle_s) / change.duration_s
        inside = np.abs(offsets) < 0.5
        if inside.any() and rows[2, inside].mean() > 0.8:
            height = 1 / (np.sqrt(2 * np.pi) * MIDDLE_SPREAD * change.duration_s * spec.STEP_HZ)
            rows[3 if change.shift_m > 0 else 4] += height * np.exp(
                -0.5 * (offsets / MIDDLE_SPREAD) ** 2
            )
            rows[5, inside] = np.log(change.duration_s)
    return rows.astype(np.float32)


def draw_batch(tables: Values, random: np.random.Generator) -> tuple[torch.Tensor, torch.Tensor]:
    starts = random.integers(tables.shape[2] - spec.STEPS, size=BATCH)
    picks = random.integers(len(tables), size=BATCH)
    return windows(tables, picks, starts)


def windows(tables: Values, picks: Values, starts: Values) -> tuple[torch.Tensor, torch.Tensor]:
    """The inputs and the targets, from those steps of those drives."""
    rows = np.array([tables[i, :, s : s + spec.STEPS] for i, s in zip(picks, starts, strict=True)])
    rows[::2, 0] *= -1  # mirrored
    rows[::2, 3:5] = rows[::2, 4:2:-1]
    inputs = spec.features(rows[:, 0], rows[:, 1], rows[:, 2])
    return torch.from_numpy(inputs), torch.from_numpy(rows[:, 3:])


def loss_of(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """Poisson, so that a sum of outputs is an expected count; plus the error in log duration."""
    log_counts, counts = outputs[:, :2].clamp(max=3), targets[:, :2]
    poisson = (log_counts.exp() - counts * log_counts).sum()
    duration = (counts.sum(1) * (outputs[:, 2] - targets[:, 2]).abs()).sum()
    return (poisson + 2 * duration) / len(outputs)


def save(network: Network, path: Path) -> None:
    weights = {}
    for name, tensor in network.state_dict().items():
        if tensor.dim() == 3:  # a row for each output, with the taps one after another
            tensor = tensor.transpose(1, 2).flatten(1)
        weights[name] = tensor.double().numpy().round(4).tolist()
    stored = {"version": spec.FORMAT_VERSION, "weights": weights}
    path.write_text(json.dumps(stored, separators=(",", ":")) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=40_000)
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="by default, the shipped weights are replaced")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)
    random = np.random.default_rng(options.seed)
    drives = Drives(options.seed)
    tables = np.empty((options.drives, 6, drives.duration_s * spec.STEP_HZ), np.float32)
    for table in tables:
        table[:] = tabulate(drives.draw())
    network = Network()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, 6e-3, total_steps=options.steps, pct_start=0.1
    )
    losses = []
    for step in range(1, options.steps + 1):
        inputs, targets = draw_batch(tables, random)
        loss = loss_of(network(inputs), targets)
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step % 1000 == 0:
            print(f"step {step}: loss {np.mean(losses[-1000:]):.3f}", flush=True)
    save(network, options.out or Path(spec.__file__).resolve().with_name(spec.WEIGHTS_FILE))


if __name__ == "__main__":
    main()
