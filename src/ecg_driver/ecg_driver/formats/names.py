"""What formats and channels are called. Settings use these, so nothing slow is imported."""

from collections.abc import Iterable

from ecg_common.errors import UserError

AUTO = "auto"
# Each protocol's usual baud rates, the likeliest first.
BAUDS = {
    "wheelbeat": (115200,),
    "protocentral": (57600, 115200),
    "olimex": (57600,),
    "text": (115200, 9600, 57600, 38400, 19200, 230400, 250000, 500000),
}
PROTOCOLS = tuple(BAUDS)

ECG, SEAT, REFERENCE = LEADS = ("ecg", "ecg_seat", "ecg_reference")
MAGNITUDE = ("impedance",)
I_Q = ("impedance_i", "impedance_q")
LEVEL_VARIATION = ("impedance_level", "impedance_variation")
SKIP = "skip"  # a column that isn't published
CHANNELS = (*LEADS, *MAGNITUDE, *I_Q, *LEVEL_VARIATION)

_SYNONYMS = {
    ECG: ("ekg", "wheel", "ecg_wheel"),
    SEAT: ("seat",),
    REFERENCE: ("reference", "chest"),
    MAGNITUDE[0]: ("resp", "respiration", "bioz", "imp", "z"),
    I_Q[0]: ("i",),
    I_Q[1]: ("q",),
    LEVEL_VARIATION[0]: ("level",),
    LEVEL_VARIATION[1]: ("variation",),
    SKIP: ("time", "time_s", "t", "ms", "us", "millis", "micros"),
}
_BY_LABEL = {label: name for name, labels in _SYNONYMS.items() for label in (name, *labels)}


def channel_named(label: str) -> str | None:
    """The channel that a sketch means by this label, if any."""
    return _BY_LABEL.get(label.strip().lower())


def short_label(name: str) -> str:
    """The shortest label that means this channel."""
    return min(name, *_SYNONYMS[name], key=len)


def parse_channels(text: str) -> tuple[str, ...]:
    """The names in a `channels` setting."""
    names = tuple(channel_named(label) or "" for label in text.split(",")) if text.strip() else ()
    used = [name for name in names if name != SKIP]
    if "" in names or len(set(used)) < len(used) or (names and not used):
        choices = ", ".join((*CHANNELS, SKIP))
        raise UserError(f"channels must list different ones of {choices}, not {text!r}")
    if {name for name in used if name not in LEADS} != set(impedance_channels(used)):
        raise UserError(f"channels must hold one whole form of impedance, not {text!r}")
    return names


def impedance_channels(channels: Iterable[str]) -> tuple[str, ...]:
    """Those of the channels that make up a form of impedance, if any do."""
    present = set(channels)
    return next((form for form in (LEVEL_VARIATION, I_Q, MAGNITUDE) if present >= set(form)), ())
