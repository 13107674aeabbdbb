"""The simulator's settings: the scenario, and how it is played."""

from dataclasses import dataclass

from ecg_common.settings import setting
from ecg_driver.formats.names import AUTO, PROTOCOLS
from ecg_driver.simulation.scenario import NEVER_S, Scenario


@dataclass(frozen=True)
class SimulatorSettings(Scenario):
    board_link: str = setting("", "Make a symlink here to the board's pseudo-terminal.")
    gnss_link: str = setting("", "Make a symlink here to the receiver's pseudo-terminal.")
    protocol: str = setting(
        AUTO, "The board's wire format; auto is wheelbeat.", choices=(AUTO, *PROTOCOLS)
    )
    recording: str = setting("", "A run to play through the board, in place of the simulated body.")
    noise_record: str = setting("", "A WFDB record of noise, to use as the electrode motion.")
    duration_s: float = setting(
        0.0, "How long to play; 0 is for ever, or to the end of the recording.", (0, NEVER_S)
    )
    truth_dir: str = setting("", "A new folder for the true beats, breaths, contexts and state.")
