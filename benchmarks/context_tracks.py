"""Random test tracks with their truth, and sensors of many kinds on them.

They vary far more than the simulator's car, and share no code with the network's training.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Context, ContextSpan, Fixes, ImuSamples, Side, Velocities
from ecg_common.topics import FIX, IMU, VEL, Item

GRID_HZ = 100
METRES_PER_DEGREE = 111_195.0


@dataclass(frozen=True)
class Rig:
    """The sensors in the car. A rate of 0 leaves one out."""

    gnss_hz: float = 10
    imu_hz: float = 100
    velocity: bool = True  # or else only fixes
    fix_noise_m: float = 0.05  # white, on top of a slow drift of 1.5 m
    velocity_noise_mps: float = 0.07
    gyro_bias_deg_s: float = 0.5
    roll_deg: float = 0.0
    pitch_deg: float = 0.0


class Track:
    """Built leg by leg, each at the speed that the last one ended with."""

    def __init__(self, seed: int = 0, speed_mps: float = 0.0) -> None:
        self.random = np.random.default_rng(seed)
        self.truth: list[ContextSpan] = []
        self.origin = complex(11.0, 48.0)  # longitude + i latitude
        self._speed_mps = speed_mps
        self._legs: list[Floats] = []

    def wait(self, seconds: float) -> "Track":
        return self._add(Context.IDLE, _shares(seconds))

    def cruise(self, seconds: float) -> "Track":
        return self._add(Context.STRAIGHT, _shares(seconds))

    def reach(self, speed_mps: float) -> "Track":
        seconds = max(abs(speed_mps - self._speed_mps) / self.random.uniform(1.2, 2.5), 1)
        return self._add(Context.STRAIGHT, _shares(seconds), to_mps=speed_mps)

    def curve(self, degrees: float, radius_m: float, entry_s: float = 1.0) -> "Track":
        rate = math.copysign(self._speed_mps / radius_m, degrees)
        seconds = math.radians(degrees) / rate + entry_s
        shares = _shares(seconds)
        ramp = np.minimum(np.minimum(shares, 1 - shares) * seconds / entry_s, 1)
        return self._add(Context.CURVE, shares, rate * ramp, side=degrees)

    def change_lane(self, shift_m: float, seconds: float, shape: int = 0) -> "Track":
        """Along a cycloid, half a cosine, or the path of least jerk."""
        u = _shares(seconds)
        sideways = (
            2 * np.pi * np.sin(2 * np.pi * u),
            np.pi**2 / 2 * np.cos(np.pi * u),
            60 * u * (1 - u) * (1 - 2 * u),
        )[shape] * (shift_m / seconds**2)
        return self._add(Context.LANE_CHANGE, u, sideways / self._speed_mps, side=shift_m)

    def bump(self, peak_mps2: float, seconds: float = 1.2, bounce_hz: float = 2.0) -> "Track":
        u = _shares(seconds)
        heave = peak_mps2 * np.sin(np.pi * u) ** 0.5 * np.sin(2 * np.pi * bounce_hz * seconds * u)
        return self._add(Context.BUMP, u, heave=heave)

    def record(self, rig: Rig, start_s: float = 0.0) -> list[Item]:
        """One record for each topic."""
        speed, yaw_rate, heave = np.concatenate(self._legs, axis=1)
        weave_m = self.random.uniform(0.02, 0.1) * self._wander(len(speed), 1.5)
        yaw_rate = yaw_rate + _slope(_slope(weave_m)) * speed / np.maximum(speed, 15) ** 2
        items = []
        if rig.gnss_hz:
            items += self._gnss(rig, start_s, speed, yaw_rate)
        if rig.imu_hz:
            items.append(self._imu(rig, start_s, speed, yaw_rate, heave))
        return items

    def _gnss(self, rig: Rig, start_s: float, speed: Floats, yaw_rate: Floats) -> list[Item]:
        heading = self.random.uniform(0, 2 * np.pi) + np.cumsum(yaw_rate) / GRID_HZ
        kept = np.arange(0, len(speed), round(GRID_HZ / rig.gnss_hz))
        times_s, velocity = start_s + kept / GRID_HZ, speed * np.exp(1j * heading)
        drift_m = 1.5 * (self._wander(len(speed), 15) + 1j * self._wander(len(speed), 15))
        white = self.random.normal(size=(2, len(kept), 2)) @ [1, 1j]
        path_m = (np.cumsum(velocity) / GRID_HZ + drift_m)[kept] + rig.fix_noise_m * white[0]
        latitude = self.origin.imag + path_m.imag / METRES_PER_DEGREE
        east_deg = path_m.real / METRES_PER_DEGREE / math.cos(math.radians(self.origin.imag))
        longitude = (self.origin.real + east_deg + 180) % 360 - 180
        items: list[Item] = [(FIX, Fixes(start_s, times_s, latitude, longitude))]
        if rig.velocity:
            measured = velocity[kept] + rig.velocity_noise_mps * white[1]
            course_deg = (90 - np.degrees(np.angle(measured))) % 360
            items.append((VEL, Velocities(start_s, times_s, np.abs(measured), course_deg)))
        return items

    def _imu(self, rig: Rig, start_s: float, speed: Floats, rate: Floats, heave: Floats) -> Item:
        random, count = self.random, len(speed)
        roughness = random.uniform(0.12, 0.3) * np.minimum(speed / 5, 1)
        engine = 0.1 * np.sin(2 * np.pi * 27.3 * np.arange(count) / GRID_HZ)
        road = roughness * (self._wander(count, 0.04) + 0.5 * random.normal(size=count))
        accel = np.column_stack((_slope(speed), speed * rate, 9.81 + heave + road + engine))
        gyro = np.column_stack((0.02 * road, 0.03 * heave, rate))
        roll, pitch = math.radians(rig.roll_deg), math.radians(rig.pitch_deg)
        (cr, cp), (sr, sp) = np.cos([roll, pitch]), np.sin([roll, pitch])
        mount = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
        mount = mount @ np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
        kept = np.arange(0, count, round(GRID_HZ / rig.imu_hz))
        accel = accel[kept] @ mount + random.normal(0, 0.1, 3)
        gyro = gyro[kept] @ mount + math.radians(rig.gyro_bias_deg_s) * random.choice((-1, 1), 3)
        accel += random.normal(0, 0.04, accel.shape)
        gyro += random.normal(0, 0.004, gyro.shape)
        return IMU, ImuSamples(start_s, start_s + kept / GRID_HZ, accel, gyro)

    def _wander(self, count: int, seconds: float) -> Floats:
        """Smooth noise of unit size, that changes in about this long."""
        size = 1 << (count + round(10 * seconds * GRID_HZ)).bit_length()
        gains = np.exp(-((np.pi * seconds * np.fft.rfftfreq(size, 1 / GRID_HZ)) ** 2))
        noise = np.fft.irfft(np.fft.rfft(self.random.normal(size=size)) * gains)
        scaled: Floats = noise[:count] / math.sqrt(np.mean(gains**2))
        return scaled

    def _add(
        self,
        context: Context,
        shares: Floats,
        yaw_rate: Floats | float = 0.0,
        heave: Floats | float = 0.0,
        side: float = 0.0,
        to_mps: float | None = None,
    ) -> "Track":
        from_mps, self._speed_mps = self._speed_mps, self._speed_mps if to_mps is None else to_mps
        speed = from_mps + (self._speed_mps - from_mps) * shares
        self._legs.append(np.array(np.broadcast_arrays(speed, yaw_rate, heave)))
        start_s = self.truth[-1].end_s if self.truth else 0.0
        which = Side.LEFT if side > 0 else Side.RIGHT if side < 0 else Side.UNKNOWN
        self.truth.append(ContextSpan(start_s, start_s + len(shares) / GRID_HZ, context, which))
        return self


def random_track(seed: int, legs: int = 14) -> Track:
    track = Track(seed)
    between, choose = track.random.uniform, track.random.choice
    track.wait(between(8, 20))
    for kind in track.random.permutation(
        np.resize(["bumps", "lanes", "curve", "curve", "lanes", "stop"], legs)
    ):
        speed, side = between(4, 14) if kind == "bumps" else between(9, 33), choose((-1, 1))
        track.reach(speed).cruise(between(3, 15))
        if kind == "bumps":
            for _ in range(choose((1, 2, 3))):
                track.bump(between(2.5, 7), between(0.7, 1.8), between(1.3, 4)).cruise(
                    between(2, 7)
                )
        elif kind == "lanes":
            seconds, shape = max(between(1.9, 6.5), 22 / speed), choose(3)
            for way in (side, -side)[: choose((1, 2))]:
                track.change_lane(way * between(3.2, 3.8), seconds, shape).cruise(between(1, 8))
        elif kind == "curve":
            radius_m = min(speed**2 / between(1, 4.5), 700)
            track.curve(side * between(30, 180), radius_m, between(0.05, 2)).cruise(between(2, 6))
        else:
            track.reach(0).wait(between(8, 30))
    return track.reach(0).wait(between(5, 15))


def _shares(seconds: float) -> Floats:
    count = round(seconds * GRID_HZ)
    return (np.arange(count) + 0.5) / count


def _slope(values: Floats) -> Floats:
    slope: Floats = np.gradient(values, 1 / GRID_HZ)
    return slope
