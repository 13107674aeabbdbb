"""The settings of a board's node."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting
from ecg_driver.formats.names import AUTO, PROTOCOLS, parse_channels

if TYPE_CHECKING:  # it needs NumPy, which checking the settings doesn't
    from ecg_driver.formats.frames import FrameLayout

MAX_RATE_HZ = 4000
SITES = ("wheel_wheel", "wheel_seat", "seat_seat", "chest", "unknown")


@dataclass(frozen=True)
class BoardSettings(Settings):
    """How to read one board, and what its electrodes are."""

    port: str = setting("", "The board's serial port, such as /dev/ttyACM0.")
    protocol: str = setting(
        AUTO, "The wire format; auto recognises it from the bytes.", choices=(AUTO, *PROTOCOLS)
    )
    baud: int = setting(0, "The baud rate; 0 tries the usual ones.", (0, 4_000_000))
    sample_rate_hz: float = setting(
        0.0,
        "The rate that the board should have; 0 takes the format's, or measures it.",
        (0, MAX_RATE_HZ),
    )
    timing: str = setting(
        AUTO,
        "Whether sample times come from the sample count or, for a sketch with no timer, from "
        "arrival; auto tells by itself.",
        choices=(AUTO, "count", "arrival"),
    )
    channels: str = setting(
        "",
        "What the columns of text lines or the inputs of Olimex shields hold, such as "
        "skip,ecg,impedance.",
    )
    adc_bits: int = setting(
        0, "For text lines of raw counts, the converter's bits, to mark clipping.", (0, 32)
    )
    impedance_only: bool = setting(False, "This is a second board: publish only its impedance.")
    publish_impedance: bool = setting(True, "Turn this off if a second board gives impedance.")
    reference_only: bool = setting(False, "This is a second board: its ECG is the reference lead.")
    publish_reference: bool = setting(True, "Turn this off if a second board gives the reference.")
    ecg_site: str = setting(SITES[0], "Where the first ECG lead's electrodes are.", choices=SITES)
    impedance_site: str = setting(SITES[0], "Where the impedance electrodes are.", choices=SITES)
    carrier_hz: float = setting(
        0.0, "The frequency at which impedance is measured, for the record; 0 if unknown.", (0, 1e8)
    )
    ecg_delay_s: float = setting(
        -1.0,
        "How long the board's filter delays the ECG, whose stamps are moved back by that much; "
        "-1 takes the delay of its maker's sketch.",
        (-1, 2),
    )

    def ecg_delay_of(self, layout: "FrameLayout") -> float:
        """The delay in seconds that is corrected, for a board with this layout."""
        return layout.ecg_delay_s if self.ecg_delay_s < 0 else self.ecg_delay_s

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_channels(self.channels)
        if 0 < self.sample_rate_hz < 1:
            raise UserError(
                f"sample_rate_hz must be 0, or from 1 to {MAX_RATE_HZ}, not {self.sample_rate_hz}"
            )
