"""Everything that can be adjusted about a simulated drive."""

from dataclasses import dataclass
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.settings import setting
from ecg_common.topics import IMU, LANE_OFFSET, STEERING, TURN_SIGNAL, VEL
from ecg_simulator.simulation.faults import SensorFaults

NEVER_S = 1e9
_TIME = (0, NEVER_S)
# What the car sends on its CAN bus, if it has one.
CAN_SENSORS = (VEL, IMU, STEERING, LANE_OFFSET, TURN_SIGNAL)
SIMULATED_DBC = Path(__file__).with_name("simulated_car.dbc")


@dataclass(frozen=True)
class Scenario(SensorFaults):
    """A drive's driver, sensors and track. Times count from its start, and the R wave is 1 mV."""

    seed: int = setting(1, "Chooses the driver, the track and the noise.", (0, 2**31 - 1))

    heart_rate_bpm: float = setting(72.0, "The awake driver's mean heart rate.", (30, 200))
    heart_variability_ms: float = setting(35.0, "The awake driver's SDNN, roughly.", (0, 150))
    breaths_per_min: float = setting(15.0, "The awake driver's mean breathing rate.", (3, 60))
    breath_variability: float = setting(0.08, "SD over mean of the awake breaths.", (0, 0.4))
    deep_breaths_at_s: float = setting(NEVER_S, "When the driver takes five deep breaths.", _TIME)
    breath_hold_at_s: float = setting(NEVER_S, "When the driver stops breathing.", _TIME)
    breath_hold_s: float = setting(20.0, "How long the breath is held.", (1, 120))
    drowsy_after_s: float = setting(1200.0, "When the driver starts to grow drowsy.", _TIME)
    drowsy_onset_s: float = setting(120.0, "How long growing fully drowsy takes.", (1, 7200))
    drowsy_slowing: float = setting(0.14, "The share by which the drowsy heart slows.", (0, 0.4))

    sample_rate_hz: float = setting(500.0, "The ECG's sample rate.", (50, 2000))
    seat_lead: bool = setting(False, "Add the wheel-to-seat ECG lead.")
    reference_lead: bool = setting(False, "Add a clean chest lead.")
    noise_mv: float = setting(0.015, "RMS of the amplifier's white noise.", (0, 10))
    hum_mv: float = setting(0.05, "Amplitude of the mains hum.", (0, 50))
    hum_hz: float = setting(50.0, "Frequency of the mains hum.", (45, 65))
    sine_mv: float = setting(0.0, "Amplitude of an interfering sine.", (0, 50))
    sine_hz: float = setting(7.0, "Frequency of the interfering sine.", (0.01, 1000))
    spikes_per_min: float = setting(0.0, "How often static discharges.", (0, 600))
    spike_mv: float = setting(2.0, "Typical height of a discharge.", (0, 50))
    motion_mv: float = setting(0.02, "RMS of the electrode motion that is always there.", (0, 10))
    jolt_mv: float = setting(0.35, "RMS of the electrode motion on a bump.", (0, 10))
    hands_off_every_s: float = setting(NEVER_S, "How often a hand leaves the wheel.", (1, NEVER_S))
    hands_off_s: float = setting(10.0, "How long the hand stays off.", (0.1, NEVER_S))
    both_hands_off: bool = setting(False, "Both leave, so wheel-to-seat contact is lost too.")
    lead_off_detection: bool = setting(True, "The board flags lost contact.")

    impedance_rate_hz: float = setting(25.0, "The impedance's sample rate; 0 for none.", (0, 2000))
    impedance_form: str = setting(
        "magnitude", "What the impedance holds.", choices=("magnitude", "i_q", "level_variation")
    )
    impedance_site: str = setting(
        "wheel_wheel",
        "Where the impedance electrodes are.",
        choices=("wheel_wheel", "wheel_seat", "seat_seat"),
    )
    clothing_mm: float = setting(1.0, "Cloth over the seat electrodes; 8 hides breaths.", (0, 20))

    track: str = setting(
        "test_track", "Where the car drives.", choices=("test_track", "motorway", "parked")
    )
    gnss_rate_hz: float = setting(10.0, "Fixes a second; 0 for no receiver.", (0, 50))
    imu_rate_hz: float = setting(100.0, "IMU readings a second; 0 for no IMU.", (0, 400))
    car_sensor_noise: float = setting(1.0, "Scales the GNSS's and the IMU's errors.", (0, 20))
    steering_rate_hz: float = setting(0.0, "Steering angles a second; 0 for no sensor.", (0, 200))
    lane_offset_rate_hz: float = setting(0.0, "Lane offsets a second; 0 for no camera.", (0, 100))
    eye_rate_hz: float = setting(0.0, "Eye openings a second; 0 for no face camera.", (0, 120))
    turn_signal_rate_hz: float = setting(
        0.0, "Readings of the turn signal a second; 0 for none.", (0, 100)
    )
    can_bus: bool = setting(
        False,
        "The car sends speed, IMU, steering, lane offset and turn signal on a CAN bus. The last "
        "three are then on, even if their rates are 0.",
    )
    drowsy_weave: float = setting(
        3.0, "How many times further the drowsy driver wanders in the lane; 1 for no more.", (1, 5)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for topic in (STEERING, LANE_OFFSET, TURN_SIGNAL):
            if self.can_bus and not getattr(self, f"{topic.name}_rate_hz"):
                object.__setattr__(self, f"{topic.name}_rate_hz", float(topic.rate_hz))
        for sensor in ("impedance", "gnss", "imu", "steering", "lane_offset", "turn_signal", "eye"):
            name = f"{sensor}_rate_hz"
            if 0 < getattr(self, name) < 1:
                raise UserError(f"{name} must be 0, or at least 1, not {getattr(self, name)!r}")
