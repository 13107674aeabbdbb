"""The units that headings state, each with the factor that brings it to ours."""

import math

HOUR_S = 3600.0
DAY_S = 86_400.0
GRAVITY = 9.80665


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


SECONDS = _units(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us usec micros microsecond microseconds", 1e-6),
    ("ns nsec nanos nanosecond nanoseconds", 1e-9),
    ("min mins minute minutes", 60.0),
    ("h hours", 3600.0),
    ("days", 86_400.0),
    ("1/1024s 1/1024", 1 / 1024),
)
SPEEDS = _units(
    ("m/s mps ms-1 m/sec meterspersecond metrespersecond", 1.0),
    ("kmh km/h km/hr kph kmph kilometersperhour kilometresperhour", 1 / 3.6),
    ("mph mi/h milesperhour", 0.44704),
    ("cm/s", 0.01),
    ("kn kt kts knots", 1852 / 3600),
)
ANGLES = _units(("deg degree degrees decimaldegrees °", 1.0), ("rad radians", 180 / math.pi))
POSITIONS = ANGLES | _units(("°n °e degn dege", 1.0), ("°s °w degs degw", -1.0))
ACCELERATIONS = _units(("m/s2 m/s/s mps2 ms2 ms-2", 1.0), ("g", GRAVITY), ("mg", GRAVITY / 1000))
TURN_RATES = _units(
    ("rad/s rads radps rad/sec", 1.0), ("deg/s dps °/s degps deg/sec degrees/s", math.pi / 180)
)
LENGTHS = _units(("m metres meters", 1.0), ("cm", 0.01), ("mm", 0.001), ("ft feet", 0.3048))
QUANTITIES = (SECONDS, SPEEDS, ANGLES, ACCELERATIONS, TURN_RATES, LENGTHS)
WEST_OR_SOUTH = [unit for unit, factor in POSITIONS.items() if factor < 0]

# A waveform's scale doesn't matter, so its unit is only passed on, in the usual spelling.
WAVEFORM_UNITS = {"v": "V", "volts": "V", "mv": "mV", "uv": "uV", "ohms": "ohm", "ω": "ohm"}
ARBITRARY = ("au", "nu", "no_units")
KNOWN_UNITS = {*WAVEFORM_UNITS, "ohm", "counts", "adc", "au", "no_units"}.union(
    *QUANTITIES, POSITIONS
)

# Times that are written as a clock shows them. A reader gives these in seconds, but for DIGITS.
DATE_TIME = "date"  # since 1970
HOURS = "h:mm:ss"
MINUTES = "m:ss"
HOURS_OR_MINUTES = "h:mm?"  # such as 09:30; given as minutes and seconds
DIGITS = "hhmmss"  # such as 093000.25; given as that number
