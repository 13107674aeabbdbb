"""The heart node's settings."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_common.streams.settings import ClockSettings


@dataclass(frozen=True)
class HeartSettings(ClockSettings):
    """How beats are found, and how heart rate and HRV are measured."""

    detector: str = setting(
        "neural",
        "What finds R peaks: the learned detector, Choi's threshold or Gromer's band.",
        choices=("neural", "histogram", "peak_band"),
    )
    heart_rate_method: str = setting(
        "beats",
        "The median of five beat intervals (Gromer), or the ECG's spectrum (Singh).",
        choices=("beats", "fft"),
    )
    hrv_window_s: float = setting(
        60.0, "The window for mean interval, SDNN, RMSSD and pNN50.", (10, 600)
    )
    hrv_spectral_window_s: float = setting(
        120.0, "The window for LF and HF. LF is unknown if it is under 100 s.", (30, 600)
    )
    hrv_min_coverage: float = setting(
        0.5, "The share of a window that normal intervals must cover for HRV to be known.", (0.1, 1)
    )
    snr_floor_db: float = setting(
        10.0, "Below this signal-to-noise ratio a second counts as noisy.", (-20, 40)
    )
    lateness_s: float = setting(
        1.0, "How far an input may lag the others before it counts as absent.", (0.1, 600)
    )
    contact_sensed: bool = setting(
        False, "The board flags lost contact. If false, that is learnt from its first such flag."
    )
