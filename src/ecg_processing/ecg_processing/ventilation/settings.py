"""The ventilation node's settings."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_common.streams.settings import ClockSettings

ADAPTIVE, PAPER_BAND = "adaptive", "paper_band"


@dataclass(frozen=True)
class VentilationSettings(ClockSettings):
    """How breaths are found and measured."""

    breathing_method: str = setting(
        ADAPTIVE,
        "How breaths are filtered from impedance; paper_band is Macías's 0.1 to 0.3 Hz.",
        choices=(ADAPTIVE, PAPER_BAND),
    )
    breathing_window_s: float = setting(32.0, "The breathing rate is taken over this.", (16, 120))
    breathing_inverted: bool = setting(False, "The waveform falls as the driver breathes in.")
    breathing_pause_s: float = setting(
        10.0, "No breath for this long, and for two usual intervals, is a pause.", (5, 40)
    )
    deep_breath_ratio: float = setting(2.0, "A breath this many times the usual is deep.", (1.2, 5))
    breathing_from_ecg: bool = setting(True, "With no impedance, estimate the rate from the ECG.")
    lateness_s: float = setting(
        2.5, "An input this far behind the others counts as absent.", (0.1, 600)
    )
