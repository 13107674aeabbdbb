"""Lane changes: about a lane's width sideways within some seconds, against the road's course."""

import math
from functools import cache

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, FRAMES, Stretch, bridged, smoothed
from drowsiness_monitor.context.motion import Motion
from ecg_common.records import Side

STEP = 2
DT = STEP / FRAME_HZ
N = FRAMES // STEP
P = dict(road=0.004, sy=0.25, ell=1.8, white=0.002, sa=0.2, mu=1.0, nu=20., margin=10, rival=0.0, lo=0.5, hi=1.8, floor=1.0, ov=0.8, tmax=10, veto=1.0, dp=0.0)
SHAPES = [(0, d) for d in (1.6, 2.0, 2.4, 3.2, 4.0, 4.8, 6.0, 7.2, 8.8, 10.4)] + [(1, d) for d in (1.6, 2.0, 2.4,3.2, 4.0, 4.8, 6.0)]
RAMPS = (0.4, 1.6, 4.0)
H = 27

@cache
def _atoms():
    t = (np.arange(-H - 1, H + 1) + 0.5) * DT
    out = []
    for kind, d in SHAPES:
        u = np.clip(t / d + 0.5, 0, 1)
        y = u - np.sin(2 * np.pi * u) / (2 * np.pi) if kind == 0 else (1 - np.cos(np.pi * u)) / 2
        out.append(np.diff(y, 2) / DT**2)
    return np.array(out)

@cache
def _model(noise):
    t = np.arange(N) * DT
    tt = np.arange(N + 2) * DT
    r = np.abs(tt[:, None] - tt) * math.sqrt(5) / P['ell']
    ky = P['sy'] ** 2 * (1 + r + r * r / 3) * np.exp(-r)
    K = np.diff(np.diff(ky, 2, axis=0), 2, axis=1) / DT**4
    K += 100 + P['road'] * np.minimum.outer(t, t) + np.eye(N) * P['white'] / DT
    K += noise**2 / DT * np.diff(np.diff(np.eye(N + 1), axis=0), axis=1) / DT**2
    W = np.linalg.inv(np.linalg.cholesky(K))
    A = _atoms()
    view = np.lib.stride_tricks.sliding_window_view(np.pad(W, ((0, 0), (H, H))), 2 * H, axis=1)
    e = ((view @ A.T) ** 2).sum(0).T + 1e-9
    R = np.array([np.clip((t[None] + DT / 2 - t[:, None]) / d + 0.5, 0, 1) for d in RAMPS]) @ W.T
    R /= np.linalg.norm(R, axis=2, keepdims=True)
    return W, e, R

IDX = np.arange(N + 1)[None] + np.arange(2 * H)[:, None]
HALF = np.array([round(d / DT / 2) for _, d in SHAPES])[:, None]
DUR = np.array([d for _, d in SHAPES])[:, None]
C = np.arange(N + 1)[None]

def candidates(motion, lane):
    speed = bridged(motion.speed_mps)
    known = not np.isnan(speed[0])
    x = bridged(motion.yaw_rate) * (speed if known else 25.0)
    if np.isnan(x[0]):
        return []
    x = (x[::2] + x[1::2]) / 2
    bad = np.concatenate(([0], np.cumsum(np.isnan(motion.yaw_rate) | motion.idle)))[::2]
    noise = 2.0 ** (round(2 * math.log2(max(motion.course_noise_mps, 0.01))) / 2) if motion.course_noise_mps else 0.0
    W, e, R = _model(noise)
    z = W @ x
    b = _atoms() @ np.concatenate((np.zeros(H), z @ W, np.zeros(H)))[IDX]
    d = np.abs(b) / e
    mu = lane * P['mu'] if known else np.clip(d, lane, lane * np.clip(20 / DUR, 1.5, 6))
    var = (mu * P['sa']) ** 2
    cum = np.concatenate(([0], np.cumsum(z * z)))
    lo, hi = np.clip(C - HALF - P['margin'], 0, N), np.clip(C + HALF + P['margin'], 0, N)
    fit = b * b / e
    scale = np.maximum((P['nu'] + np.maximum(cum[hi] - cum[lo] - fit, 0)) / (P['nu'] + hi - lo), P['floor'])
    ev = 0.5 * (fit / scale - (d - mu) ** 2 / (var + scale / e) - np.log1p(var * e / scale)) - P['dp'] * DUR
    ok = (d > P['lo'] * mu) & (d < P['hi'] * mu) & (C >= HALF) & (C + HALF <= N) & (DUR <= P['tmax'] + 1)
    ok &= bad[np.clip(C + HALF, 0, N)] == bad[np.clip(C - HALF, 0, N)]
    ev = np.where(ok, ev, -99)
    k = ev.argmax(0)
    best = ev.max(0)
    ramp = ((R @ z) ** 2).max(0)
    out = []
    for c in ((best[1:-1] > 0) & (best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:])).nonzero()[0] + 1:
        h = int(HALF[k[c], 0])
        rv = ramp[c - h : c + h].max()
        if rv * P['veto'] > fit[k[c], c]:
            continue
        out.append((best[c] - P['rival'] * rv / 2 / scale[k[c], c], int(c), h, b[k[c], c] > 0, d[k[c], c], scale[k[c], c], fit[k[c], c], rv))
    return out

def choose(cands, min_evidence):
    cands = [c for c in cands if c[0] > min_evidence]
    chains = []
    for c in cands:
        prev = max((ch for ch in chains if c[1] - ch[1][-1][1] >= P['ov'] * (c[2] + ch[1][-1][2])), default=(0, []), key=lambda x: x[0])
        chains.append((prev[0] + c[0] - min_evidence, [*prev[1], c]))
    return max(chains, default=(0, []), key=lambda x: x[0])[1]

def find_lane_changes(motion: Motion, lane_width_m: float, min_evidence: float) -> list[Stretch]:
    return [Stretch(2 * (c[1] - c[2]), 2 * (c[1] + c[2]), Side.LEFT if c[3] else Side.RIGHT) for c in choose(candidates(motion, lane_width_m), min_evidence)]
