"""Decoders and encoders by the name of their protocol."""

from ecg_driver.formats.frames import Decoder, Encoder
from ecg_driver.formats.olimex import OlimexDecoder, OlimexEncoder
from ecg_driver.formats.protocentral import ProtocentralDecoder, ProtocentralEncoder
from ecg_driver.formats.text import TextDecoder, TextEncoder
from ecg_driver.formats.wheelbeat import WheelbeatDecoder, WheelbeatEncoder


def make_decoders(
    channels: tuple[str, ...] = (), impedance_only: bool = False, adc_bits: int = 0
) -> dict[str, Decoder]:
    """A new decoder for each protocol."""
    return {
        "wheelbeat": WheelbeatDecoder(),
        "protocentral": ProtocentralDecoder(),
        "olimex": OlimexDecoder(channels),
        "text": TextDecoder(channels, impedance_only, adc_bits),
    }


def make_encoder(protocol: str, rate_hz: float, impedance_divider: int = 1) -> Encoder:
    """An encoder for this rate, unless the format has its own: see the result's `rate_hz`."""
    encoders = {
        "wheelbeat": WheelbeatEncoder(rate_hz, impedance_divider),
        "protocentral": ProtocentralEncoder(),
        "olimex": OlimexEncoder(),
        "text": TextEncoder(rate_hz),
    }
    return encoders[protocol]
