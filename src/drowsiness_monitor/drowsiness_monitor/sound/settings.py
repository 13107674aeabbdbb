"""The sound node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class SoundSettings(Settings):
    """Whether alerts are played, how loudly, and by which program."""

    sound: bool = setting(True, "Play a tone for each alert.", changeable=True)
    sound_volume: float = setting(
        0.8, "The loudest tone, as a share of full scale.", (0.01, 1), changeable=True
    )
    sound_player: str = setting(
        "",
        "A command that plays the WAV file named after it, such as `aplay -D plughw:1`; "
        "if empty, the first of paplay, pw-play and aplay that works.",
    )
