"""What the electrodes pick up: the ECG leads and the impedance, with all that disturbs them."""

import math
from dataclasses import dataclass

import numpy as np

from ecg_common.arrays import Bools, Bytes, Floats
from ecg_common.records import Flag, Form, Site
from ecg_simulator.simulation.body import Body
from ecg_simulator.simulation.random_streams import RandomStreams
from ecg_simulator.simulation.scenario import Scenario

# Lead I at 60 beats a minute: each wave's time from the R peak in s, width in s, height in mV.
P_WAVE = [(-0.17, 0.022, 0.11)]
QRS_WAVES = [(-0.028, 0.008, -0.1), (0.0, 0.0095, 1.0), (0.03, 0.009, -0.22)]
T_WAVES = [(0.22, 0.055, 0.12), (0.275, 0.036, 0.2)]
# For each lead: the size of the ECG, of the hum and of the motion, and the baseline's swing in mV.
LEADS = {
    Site.WHEEL_WHEEL: (1.0, 1.0, 1.0, 0.08),
    Site.WHEEL_SEAT: (0.6, 4.0, 0.8, 0.8),
    Site.CHEST: (1.5, 0.1, 0.05, 0.03),
}
# For each placing, in ohm: the level, a usual breath, and the heart's ripple. Not measured.
PLACINGS = {
    Site.WHEEL_WHEEL: (600.0, 1.0, 0.16),
    Site.WHEEL_SEAT: (900.0, 1.4, 0.1),
    Site.SEAT_SEAT: (400.0, 1.2, 0.0),
}
OPEN_CIRCUIT_OHM = 4000.0
IMPEDANCE_NOISE_OHM = 0.012
MOTION_OHM_PER_MV = 1.0
VARIATION_GAIN = 50.0
LEVEL_STEP_OHM = 5.0  # ten bits are too coarse to show a breath, hence the amplified variation
SPIKE_DECAY_S = 0.004


@dataclass(frozen=True)
class RecordedNoise:
    """Real electrode motion, played in a loop in place of the synthetic kind."""

    samples: Floats
    rate_hz: float

    def normalised(self) -> "RecordedNoise":
        """With unit variance within a second, as PhysioNet's `nst` measures noise."""
        second = max(round(self.rate_hz), 2)
        pieces = self.samples[: len(self.samples) // second * second].reshape(-1, second)
        scale = math.sqrt(pieces.var(axis=1).mean())
        return RecordedNoise((self.samples - self.samples.mean()) / scale, self.rate_hz)


class Electrodes:
    """Each method takes the number of the first sample, the samples' times, and the car's jolt."""

    def __init__(
        self, scenario: Scenario, chance: RandomStreams, body: Body, noise: RecordedNoise | None
    ) -> None:
        self._scenario = scenario
        self._chance = chance
        self._body = body
        self._noise = noise.normalised() if noise else None
        self._wave_times_s = np.arange(-600, 601) / 1000
        random = chance.generator("waves")
        self._p, self._qrs, self._t = (
            sum(
                height
                * random.uniform(0.85, 1.15)
                * np.exp(-(((self._wave_times_s - at_s) / width_s) ** 2) / 2)
                for at_s, width_s, height in waves
            )
            for waves in (P_WAVE, QRS_WAVES, T_WAVES)
        )

    def hands_off(self, times_s: Floats) -> Bools:
        """Whether a hand is off the wheel at each of these times."""
        every_s = self._scenario.hands_off_every_s
        return (times_s >= every_s) & (np.fmod(times_s, every_s) < self._scenario.hands_off_s)

    def ecg(self, site: Site, first: int, times_s: Floats, jolt: Floats) -> tuple[Floats, Bytes]:
        """A lead in mV, and its flags."""
        scenario, chance = self._scenario, self._chance
        size, hum, motion, swing_mv = LEADS[site]
        off = self._lost(site, times_s)
        volume = self._body.lung_volume(times_s)
        # Breathing turns the heart's axis, which changes the waves' height.
        millivolts = size * (1 - 0.1 * volume) * self._heart_mv(times_s) * ~off + 0.04 * volume
        millivolts += swing_mv * chance.wander(f"baseline {site.name}", times_s, 0.5)
        hiss = chance.white(f"hiss {site.name}", first, len(times_s))
        millivolts += scenario.noise_mv * hiss
        # A floating input picks up far more of everything.
        hum_mv = hum * scenario.hum_mv * (1 + 9 * off)
        millivolts += hum_mv * np.sin(2 * np.pi * scenario.hum_hz * times_s)
        motion_mv = motion * (scenario.motion_mv + scenario.jolt_mv * jolt) + 0.3 * off
        millivolts += motion_mv * self._motion(site, times_s, hiss)
        if site is not Site.CHEST:
            millivolts += self._interference_mv(times_s)
        return millivolts, self._flags(off)

    def impedance(
        self, site: Site, form: Form, first: int, times_s: Floats, jolt: Floats
    ) -> tuple[Floats, Floats, Bytes]:
        """The two channels in ohm (the second is empty for a magnitude), and their flags."""
        scenario, chance = self._scenario, self._chance
        level, breath_ohm, ripple_ohm = PLACINGS[site]
        cloth_mm = 0.0 if site is Site.WHEEL_WHEEL else scenario.clothing_mm
        off = self._lost(site, times_s)
        since_s, interval_s = self._body.last_beat(times_s)
        # Blood conducts, so each pulse is a dip: quick to come and slow to go.
        pulse = np.sin(np.pi * (since_s / interval_s) ** 0.7) ** 2
        body = breath_ohm * self._body.lung_volume(times_s) - ripple_ohm * pulse
        change = body * math.exp(-((cloth_mm / 3.5) ** 2)) * ~off
        change += 0.4 * chance.wander("impedance drift", times_s, 0.03)
        motion_ohm = MOTION_OHM_PER_MV * (scenario.motion_mv + scenario.jolt_mv * jolt) + 30 * off
        change += motion_ohm * chance.wander("impedance motion", times_s, 3)
        hiss = IMPEDANCE_NOISE_OHM * (1 + cloth_mm / 2)
        change += hiss * chance.white("impedance hiss", first, len(times_s))
        levels = np.where(off, OPEN_CIRCUIT_OHM, level * (1 + cloth_mm / 5))
        flags = self._flags(off)
        if form is Form.LEVEL_VARIATION:
            coarse = np.round((levels + change) / LEVEL_STEP_OHM) * LEVEL_STEP_OHM
            return coarse, VARIATION_GAIN * change, flags
        if form is Form.I_Q:
            # The contact is a capacitor in series, but the chest's change is mostly resistive.
            phase = math.radians(-20 if site is Site.WHEEL_WHEEL else -65)
            value = levels * np.exp(1j * phase) + change * np.exp(-0.2j)
            quadrature_hiss = hiss * chance.white("quadrature hiss", first, len(times_s))
            return value.real.copy(), value.imag + quadrature_hiss, flags
        return levels + change, np.empty(0), flags

    def _lost(self, site: Site, times_s: Floats) -> Bools:
        one_hand_lost = site is Site.WHEEL_SEAT and self._scenario.both_hands_off
        if site is Site.WHEEL_WHEEL or one_hand_lost:
            return self.hands_off(times_s)
        return np.zeros(len(times_s), dtype=bool)

    def _flags(self, off: Bools) -> Bytes:
        return np.where(off & self._scenario.lead_off_detection, Flag.LEAD_OFF, 0).astype(np.uint8)

    def _heart_mv(self, times_s: Floats) -> Floats:
        since_s, interval_s = self._body.last_beat(times_s)
        to_next_s = since_s - interval_s
        stretch = np.sqrt(interval_s)  # Bazett: a faster heart recovers sooner
        grid_s = self._wave_times_s
        nearest_s = np.where(since_s < -to_next_s, since_s, to_next_s)
        millivolts: Floats = np.interp(nearest_s, grid_s, self._qrs)
        millivolts += np.interp(since_s / stretch, grid_s, self._t) * np.minimum(since_s / 0.05, 1)
        millivolts += np.interp(to_next_s / np.minimum(stretch, 1), grid_s, self._p)
        return millivolts

    def _motion(self, site: Site, times_s: Floats, hiss: Floats) -> Floats:
        """Of unit variance: skin stretching, electrodes rubbing, and muscles gripping."""
        if self._noise:
            samples, rate_hz = self._noise.samples, self._noise.rate_hz
            position = times_s * rate_hz + len(samples) * site / len(Site)
            # Forwards and then backwards, so that the loop has no step.
            position = np.abs(position % (2 * len(samples) - 4) - (len(samples) - 2))
            position = len(samples) - 2 - position
            before = position.astype(np.int64)
            share = position - before
            recorded: Floats = samples[before] * (1 - share) + samples[before + 1] * share
            return recorded
        stretching = self._chance.wander(f"stretch {site.name}", times_s, 5)
        rubbing = self._chance.wander(f"rub {site.name}", times_s, 25)
        return 0.85 * stretching + 0.5 * rubbing + 0.15 * hiss

    def _interference_mv(self, times_s: Floats) -> Floats:
        scenario = self._scenario
        millivolts = np.zeros(len(times_s))
        if scenario.sine_mv:
            millivolts += scenario.sine_mv * np.sin(2 * np.pi * scenario.sine_hz * times_s)
        random = self._chance.generator("spikes", round(times_s[0]))
        expected = scenario.spikes_per_min * len(times_s) / scenario.sample_rate_hz / 60
        for at in random.integers(len(times_s), size=random.poisson(expected)):
            tail_s = times_s[at : at + round(8 * SPIKE_DECAY_S * scenario.sample_rate_hz) + 1]
            height = scenario.spike_mv * random.uniform(0.5, 1.5) * random.choice([-1, 1])
            millivolts[at : at + len(tail_s)] += height * np.exp(
                (tail_s[0] - tail_s) / SPIKE_DECAY_S
            )
        return millivolts
