"""A board on its port, and what there is to say about it."""

from ecg_common.errors import UserError
from ecg_driver.board.receiver import BoardReceiver
from ecg_driver.board.settings import BoardSettings
from ecg_driver.board.streams import FrameStream
from ecg_driver.formats import names
from ecg_driver.formats.wheelbeat import TEST_DEVICE
from ecg_driver.link import Link, Publish


class Board:
    """A board on a serial port. Once `link` is started, its thread calls `publish` with blocks."""

    def __init__(self, settings: BoardSettings, publish: Publish) -> None:
        if not settings.port:
            raise UserError("port must name the board's serial port; `wheelbeat doctor` lists them")
        self.settings = settings
        self.receiver = BoardReceiver(settings, publish)
        self.link = Link(settings.port, _bauds_to_try(settings), self.receiver)

    @property
    def stream(self) -> FrameStream | None:
        """The stream that is being read, once its rate is known."""
        return self.receiver.sequencer.stream

    def fault(self) -> str:
        """Why no samples come, and the cure. Empty if they do, or may yet."""
        port = self.link.port
        if self.link.fault:
            return self.link.fault
        if self.link.silent:
            return f"{port} is silent: check that it is the board's port, and its power and sketch"
        if not self.link.unreadable:
            return ""
        if hint := self.receiver.recogniser.hint:
            return f"can't read {port}: {hint}"
        wanted = "known format" if self.settings.protocol == names.AUTO else self.settings.protocol
        if self.settings.baud:
            return (
                f"no {wanted} on {port} at {self.settings.baud} baud: set baud to the sketch's, "
                "or to 0 to try the usual ones"
            )
        return f"no {wanted} on {port} at the usual baud rates: check the sketch, or set baud"

    def description(self) -> str:
        """The board, its channels and its rate, in one line."""
        if not (stream := self.stream):
            return f"listening on {self.link.port}"
        return (
            f"{stream.layout.device} on {self.link.port}: {', '.join(stream.layout.channels)} "
            f"at {stream.nominal_rate_hz:g} Hz, {self.link.baud} baud"
        )

    def warnings(self) -> list[str]:
        """What is wrong with the samples that come, for as long as the board stays as it is."""
        if not (stream := self.stream):
            return []
        layout, found = stream.layout, []
        declared_hz = self.receiver.sequencer.declared_hz(layout)
        if stream.timed_by_arrival:
            found.append(
                "the sketch has no timer, so times come from arrival and HRV suffers: "
                "flash the sketch in firmware/"
            )
        elif declared_hz and abs(stream.nominal_rate_hz / declared_hz - 1) > layout.rate_tolerance:
            found.append(
                f"the board sends {stream.nominal_rate_hz:g} samples a second, not the declared "
                f"{declared_hz:g}: times follow the measured rate; check sample_rate_hz"
            )
        if layout.device == TEST_DEVICE:
            found.append("the board sends its test signal, not a person's")
        has_impedance = bool(names.impedance_channels(layout.channels))
        if self.settings.impedance_only and not has_impedance:
            found.append("the impedance board sends no impedance: check its port, or set channels")
        elif not has_impedance and not set(layout.channels) & set(names.LEADS):
            found.append("no column is an ECG or a whole form of impedance: set channels")
        return found

    def figures(self) -> dict[str, float | str]:
        """The counts and rates that go on /diagnostics."""
        receiver, sequencer, stream = self.receiver, self.receiver.sequencer, self.stream
        figures: dict[str, float | str] = {
            "port": self.link.port,
            "protocol": receiver.recogniser.protocol or "unknown",
            "baud": self.link.baud,
            "frames": sequencer.received,
            "lost_frames": sequencer.lost,
            "corrupt_frames": sequencer.corrupt,
            "reconnects": self.link.reconnects,
            "streams": sequencer.streams,
            "host_clock_steps": receiver.clock_steps,
        }
        if stream and not self.fault():
            figures["measured_rate_hz"] = round(stream.rate_hz, 3)
            figures["nominal_rate_hz"] = stream.nominal_rate_hz
            figures["losses"] = "counted" if stream.layout.counter_cycle else "estimated"
            figures.update({f"{name} contact": int(on) for name, on in receiver.contact.items()})
        return figures


def _bauds_to_try(settings: BoardSettings) -> list[int]:
    """The protocol's usual rates and then the others, since sketches get edited."""
    if settings.baud:
        return [settings.baud]
    usual = [baud for bauds in names.BAUDS.values() for baud in bauds]
    return list(dict.fromkeys([*names.BAUDS.get(settings.protocol, ()), *usual]))
