"""The context node's settings."""

from dataclasses import dataclass

from drowsiness_monitor.context.checks.settings import CheckSettings
from ecg_common.settings import setting


@dataclass(frozen=True)
class ContextSettings(CheckSettings):
    """How the driving is labelled and measured."""

    lane_width_m: float = setting(3.5, "How far sideways a lane change takes the car.", (2, 6))
    lane_change_confidence: float = setting(
        0.35, "How likely a lane change must be. Higher finds fewer, and errs less.", (0.05, 1)
    )
    curve_yaw_rate_deg_s: float = setting(
        1.0, "A road that turns the car faster than this is a curve.", (0.3, 30)
    )
    idle_speed_mps: float = setting(0.5, "Below this speed the car is idle.", (0.1, 5))
    bump_sensitivity: float = setting(
        1.0, "Vertical acceleration is multiplied by this before it is judged.", (0.1, 10)
    )
    bumps_file: str = setting("", "A GeoJSON file of points where the track has bumps.")
    bump_radius_m: float = setting(
        8.0, "Passing this near a point of bumps_file is driving over it.", (0.5, 50)
    )
    monotony_window_s: float = setting(300.0, "Monotony is taken over this.", (20, 3600))
    lateness_s: float = setting(
        2.0, "An input this far behind the others counts as absent.", (0.1, 600)
    )
    behaviour_window_s: float = setting(
        180.0, "Weaving, SDLP and steering reversals are taken over this much road.", (60, 1800)
    )
    behaviour_speed_mps: float = setting(
        15.0, "Driving behaviour is measured only above this speed.", (5, 50)
    )
    reversal_gap_deg: float = setting(
        3.0, "Turning the wheel back by more than this is a steering reversal.", (0.1, 30)
    )
