"""The endings that once decided how a file was read. Its content decides now."""

from ecg_recording.runs.formats import BY_ENDING

READERS = {ending: kind.reader for ending, kind in BY_ENDING.items()}
UNREAD_ENDINGS = (".xls", ".ods", ".kml", ".fit", ".bag")
