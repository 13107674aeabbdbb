"""The waveforms node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class WaveformsSettings(Settings):
    """How finely waveforms are sent to PlotJuggler."""

    plot_rate_hz: float = setting(
        250.0, "The most messages a second for a waveform. Faster signals are thinned.", (25, 500)
    )
