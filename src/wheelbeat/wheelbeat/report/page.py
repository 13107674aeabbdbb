"""Filling a template, with its styles and scripts inside it, so that the file stands alone."""

import math
from importlib import resources
from pathlib import Path
from typing import Any

from ecg_common import __version__

UNKNOWN = "–"
_TEMPLATES = resources.files("wheelbeat.report") / "templates"


def write_page(template: str, path: Path, **values: Any) -> None:
    """Fill the template of that name with `values`, and write it. Users' text is escaped."""
    import jinja2  # slow to import

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: _TEMPLATES.joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, clock=clock, duration=duration, words=words, counted=counted
    )
    environment.tests["known"] = is_known
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    parts = environment.get_template(template).generate(read=_read, version=__version__, **values)
    # A file's name may hold bytes that aren't UTF-8.
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(parts)


def _read(package: str, name: str) -> str:
    return (resources.files(package) / "static" / name).read_text(encoding="utf-8")


def is_known(value: object) -> bool:
    """Whether a value is a finite number."""
    return isinstance(value, int | float) and math.isfinite(value)


def number(value: Any, digits: int = 0) -> str:
    """A number as readers see it, or a dash if it is unknown."""
    if not is_known(value):
        return UNKNOWN
    return f"{round(value, digits) + 0:,.{digits}f}".replace("-", "−")  # adding 0 undoes a −0


def clock(time_s: float) -> str:
    """A moment of the run, such as 1:02:03."""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    hours, minutes = divmod(minutes, 60)
    text = f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
    return f"−{text}" if time_s <= -1 else text


def duration(length_s: float) -> str:
    """A length of time, such as 2 min 05 s."""
    minutes, seconds = divmod(round(length_s), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def words(name: Any) -> str:
    """A constant, or its name, as it is said."""
    return str(getattr(name, "name", name)).lower().replace("_", " ")


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 bump" and "2 bumps"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
