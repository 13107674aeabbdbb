"""Trains the lane change network for GNSS alone: python -m training.lane_changes.train_receiver"""

import argparse
from pathlib import Path

import numpy as np
import torch
from training.beats.muon import Muon
from training.lane_changes.drives import Drive
from training.lane_changes.receiver_drives import ReceiverDrives
from training.lane_changes.train import Network, loss_of, save, tabulate, windows

from drowsiness_monitor.context import receiver_network as spec
from drowsiness_monitor.context.frames import HOP_S, Values, frames_in
from drowsiness_monitor.context.lane_network import STEP_HZ, STEPS, in_steps

CHANNELS = 32
BATCH = 64
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.02
UNKNOWN_SWAY_SHARE = 0.05  # of the windows are treated as a run's first


def usual_sways(drive: Drive) -> Values:
    """What is known of the receiver after each hop."""
    logs = spec.log_sways(np.where(drive.known, drive.yaw_rate, np.nan), drive.speed_mps)
    logs[:, : frames_in(spec.SWAY_FILTER_S / 2)] = np.nan
    usual, rows = spec.UsualSway(), []
    for hop in np.split(logs, logs.shape[1] // frames_in(HOP_S), axis=1):
        usual.add_hop(hop)
        rows.append(usual.features())
    return np.array(rows, np.float32)


def draw_batch(
    tables: Values, sways: Values, random: np.random.Generator
) -> tuple[torch.Tensor, torch.Tensor]:
    starts = random.integers(tables.shape[2] - STEPS, size=BATCH)
    picks = random.integers(len(tables), size=BATCH)
    inputs, targets = windows(tables, picks, starts)
    usual = sways[picks, starts // (HOP_S * STEP_HZ) + 1]
    usual[random.random(BATCH) < UNKNOWN_SWAY_SHARE] = 0
    targets = torch.cat((2 * in_steps(targets[:, :2]), targets[:, 2:, ::2]), dim=1)
    return torch.from_numpy(spec.features(inputs.numpy(), usual)), targets


def train(tables: Values, sways: Values, steps: int, random: np.random.Generator) -> Network:
    """Muon for the hidden layers, which it trains in far fewer steps; AdamW for the rest."""
    network = Network(spec.FEATURES, CHANNELS)
    hidden = [layer.weight for layer in network.layers]
    matrices = [weight.data.view(CHANNELS, -1) for weight in hidden]
    muon = Muon(matrices, WEIGHT_DECAY)
    rest = [each for each in network.parameters() if not any(each is other for other in hidden)]
    adam = torch.optim.AdamW(rest, weight_decay=0, fused=True)
    losses = []
    for step in range(1, steps + 1):
        inputs, targets = draw_batch(tables, sways, random)
        loss = loss_of(network(inputs), targets)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for matrix, weight in zip(matrices, hidden, strict=True):
            matrix.grad = weight.grad.view(CHANNELS, -1)
        rate = LEARNING_RATE * min(step / 100, 1, (1 - step / steps) / 0.7)
        muon.step(rate)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        losses.append(loss.item())
        if step % 1000 == 0:
            print(f"step {step}: loss {np.mean(losses[-1000:]):.3f}", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=16_000)
    parser.add_argument("--steps", type=int, default=16_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="by default, the shipped weights are replaced")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    source = ReceiverDrives(options.seed)
    drives = (source.draw() for _ in range(options.drives))
    tables, sways = zip(*((tabulate(drive), usual_sways(drive)) for drive in drives), strict=True)
    random = np.random.default_rng(options.seed)
    network = train(np.array(tables), np.array(sways), options.steps, random)
    save(network, options.out or Path(spec.__file__).resolve().with_name(spec.WEIGHTS_FILE))


if __name__ == "__main__":
    main()
