"""The simulator's settings: the scenario, and how it is played."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_driver.board.settings import MAX_RATE_HZ, SITES
from ecg_driver.formats.names import AUTO, PROTOCOLS
from ecg_simulator.simulation.scenario import NEVER_S, Scenario


@dataclass(frozen=True)
class SimulatorSettings(Scenario):
    """A scenario, and the ports, protocol and files through which it is played."""

    board_link: str = setting("", "Make a symlink here to the board's pseudo-terminal.")
    gnss_link: str = setting("", "Make a symlink here to the receiver's pseudo-terminal.")
    can_link: str = setting("", "Make a symlink here to the CAN adapter's pseudo-terminal.")
    protocol: str = setting(
        AUTO, "The board's wire format; auto is wheelbeat.", choices=(AUTO, *PROTOCOLS)
    )
    recording: str = setting("", "A run to play through the board, in place of the simulated body.")
    recording_rate_hz: float = setting(
        0.0, "The sample rate of a recording that has no times; 0 if it has.", (0, 20_000)
    )
    noise_record: str = setting("", "A WFDB record of noise, to use as the electrode motion.")
    duration_s: float = setting(
        0.0, "How long to play; 0 is for ever, or to the end of the recording.", (0, NEVER_S)
    )
    truth_dir: str = setting("", "A new folder for the truth about the drive.")
    # A bare name goes to the board too, so these must take all that it takes until they are used.
    sample_rate_hz: float = setting(
        Scenario.sample_rate_hz, "The ECG's sample rate, 50 to 2000; 0 is 500.", (0, MAX_RATE_HZ)
    )
    impedance_site: str = setting(
        Scenario.impedance_site,
        "Where the impedance electrodes are: on the wheel or the seat.",
        choices=SITES,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sample_rate_hz", self.sample_rate_hz or Scenario.sample_rate_hz)
        for name in ("sample_rate_hz", "impedance_site"):
            Scenario.specs()[name].check(name, getattr(self, name))
