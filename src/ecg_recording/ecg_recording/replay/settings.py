"""The replay node's settings."""

from dataclasses import dataclass

from ecg_common.settings import Settings, Spec, setting

RATE = Spec(1.0, "How many times faster than life to play.", (0.01, 1000), (), secret=False)


@dataclass(frozen=True)
class ReplaySettings(Settings):
    """What a replay plays, and how it starts."""

    replay_plan: str = setting("", "A file from `plan_replay`. The launch file sets this.")
    start_offset_s: float = setting(0.0, "How far into the bag a replay starts.", (0, 10_000_000))
    start_paused: bool = setting(False, "A replay waits to be resumed.")
    loop: bool = setting(False, "A replay plays again and again, from its offset.")
