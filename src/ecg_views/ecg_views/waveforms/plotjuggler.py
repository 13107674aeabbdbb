"""Starting PlotJuggler with the buffer that its layout asks for."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

_BUFFER_KEY = "MainWindow.streamingBufferValue"


def settings_environment(layout: Path, scratch: Path) -> dict[str, str]:
    """Points PlotJuggler at a copy of the user's settings, with the layout's buffer in it.

    Version 3.17 reads a layout that is named at start, and then restores its own last buffer,
    which is 5 s at first.
    """
    (buffer,) = ElementTree.parse(layout).iter("streaming_buffer_size")
    home = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    (scratch / "PlotJuggler").mkdir(parents=True)
    for own in filter(Path.is_file, home.glob("PlotJuggler/*")):
        text = re.sub(rf"(?m)^{re.escape(_BUFFER_KEY)}=.*\n".encode(), b"", own.read_bytes())
        (scratch / "PlotJuggler" / own.name).write_bytes(text)
    # Qt falls back on the organisation's file, whatever this version calls its own.
    for name in ("PlotJuggler.conf", "PlotJuggler.ini"):
        (scratch / name).write_text(f"[General]\n{_BUFFER_KEY}={buffer.get('value')}\n")
    return {"XDG_CONFIG_HOME": str(scratch)}
