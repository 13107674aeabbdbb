"""The ventilation node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class VentilationSettings(Settings):
    breathing_window_s: float = setting(32.0, "The breathing rate is taken over this.", (16, 120))
    lateness_s: float = setting(
        2.0, "An input this far behind the others counts as absent.", (0.1, 600)
    )
