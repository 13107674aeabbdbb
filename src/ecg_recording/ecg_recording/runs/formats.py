"""The table of file formats. Content tells a file's format, and its ending where that is silent.

To read a new format, write a reader (see `columns.py`) and give it a row in `FORMATS`.
"""

import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.text import open_text
from ecg_recording.runs.devices.interval_list import is_interval_list
from ecg_recording.runs.names import meaning
from ecg_recording.runs.signals import TIME
from ecg_recording.runs.table.cells import NMEA_START, bare, is_value
from face_camera.settings import VIDEO_SUFFIXES

# How much of a file is looked at. All judged.
HEAD_BYTES = 65_536
UBX_HEAD_BYTES = 1_000_000  # raw measurements may leave little room for NMEA
TEXT_NMEA_CHARACTERS = 4096


@dataclass(frozen=True)
class FileFormat:
    """How a format is known, and what reads it.

    Functions are named as `module:function` within this package, so that a run pays only for the
    libraries that it needs.
    """

    name: str
    reader: str = ""  # takes an InputFile, and returns a Table or a list of them
    endings: tuple[str, ...] = ()
    magic: bytes = b""  # a pattern for its first bytes
    text: str = ""  # a pattern for the start of its text
    companions: tuple[str, ...] = ()  # patterns for the names of files that its reader also opens
    filler: str = ""  # instead of a reader, for what is no table: it adds records to a Source
    unpacker: str = ""  # for a file that holds other files
    advice: str = ""  # how to convert a format that isn't read


def _device(name: str, reader: str, text: str = "") -> FileFormat:
    return FileFormat(name, f"devices.{reader}", text=text)


def _for_python(name: str, library: str, magic: bytes = b"", *endings: str) -> FileFormat:
    advice = (
        f"load it with {library}, and save its columns as CSV or give them to wheelbeat.analyze"
    )
    return FileFormat(name, endings=endings, magic=magic, advice=advice)


_XML = r"\s*(?=<).{0,4000}?<(?:\w{1,20}:)?"
_TO_GPX = "convert it to GPX, as with gpsbabel -i {} -f FILE -o gpx -F drive.gpx"
_SAVE_AS = "save it as .xlsx or CSV"

BAG = FileFormat(
    "rosbag2",
    filler="bag_file:read_bag",
    endings=(".mcap", ".db3", ".zstd"),
    magic=rb"\x89MCAP0|SQLite format 3\0.*CREATE TABLE messages ?\(",
    companions=("metadata.yaml", "*.db3-*"),
)
TABLE = FileFormat("table", "table.reader:read_table", (".csv", ".tsv", ".txt", ".log", ".asc"))
NMEA = FileFormat("NMEA log", "nmea_file:read_nmea", (".nmea",))
CAN_LOG = FileFormat(
    "CAN log",
    "can_file:read_can",
    endings=(".blf",),
    magic=b"LOGG",
    text=r"(?:[^\n]*\n){0,8} *(?:\([\d.]+\) +\S+ +[\dA-Fa-f]+(?:#| +\[\d)|base (?:hex|dec) +time)",
    companions=("*.dbc", "*.DBC"),
)
ZIP = FileFormat("zip archive", magic=rb"PK\x03\x04|PK\x05\x06", unpacker="archives:unpack_zip")
WORKBOOK = FileFormat("Excel workbook", unpacker="workbook:unpack_workbook")
_MISNAMED_BAG = FileFormat("under another name", unpacker="archives:link_bag")
_INTERVAL_LIST = _device("list of intervals", "interval_list:read_interval_list")
_MOVESENSE = _device(
    "Movesense",
    "movesense:read_movesense",
    r" *(?:ECG|HeartRate|Acc\w*|Gyro\w*|Magn\w*|IMU\w*) +(?:\d\d\.\d\d\.\d\d){2}\d"
    r"|Timestamp,(?:Count\n|HR: \(Beats)|(?:Acc|Gyro|Magn),-?\d"
    r"|(?:#[^\n]*\n){1,50}Elapsed time,ECG\n",
)
_UBX = FileFormat(
    "a u-blox UBX log with no NMEA in it",
    advice="play it through gpsd's gpsfake and save GPX with gpxlogger, or turn the receiver's"
    " NMEA on",
)

# Patterns are tried in this order.
FORMATS = (
    *(BAG, TABLE, NMEA, CAN_LOG),
    FileFormat("video", filler="video_file:read_video", endings=VIDEO_SUFFIXES),
    FileFormat("WFDB record", "wfdb_file:read_wfdb", (".hea",)),
    FileFormat(
        "EDF",
        "edf_file:read_edf",
        (".edf", ".bdf"),
        rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d.\d\d.\d\d.{8}[ \d]{8}.{44}[-\d ]{8}",
    ),
    _device(
        "OpenSignals text", "opensignals:read_opensignals", r'"?# ?OpenSignals Text File Format'
    ),
    _device("BioSPPy text", "biosppy:read_biosppy", r"# ?Simple Text Format"),
    _device(
        "Biopac text",
        "biopac:read_biopac",
        r"(?:[^\n]*\n){0,6}[\d.,eE+-]+ \w{0,5}sec/sample[^\n]*\n\d+ channel",
    ),
    _device(
        "LabChart text", "labchart:read_labchart", r'"?Interval="?[\t;,].{0,2000}\n"?ChannelTitle='
    ),
    _device("Racelogic VBO", "vbo:read_vbo", r"(?:[^\n]*\n){0,200}\[(?i:column names)\]"),
    _device("Polar HRM", "polar:read_polar_hrm", r"\[Params\]\s+Version="),
    _device("Polar Sensor Logger", "polar:read_polar", r'"?Phone (?:Data RX )?timestamp"?[;,\t]'),
    _device(
        "Empatica E4",
        "empatica:read_empatica",
        r"\W{0,2}(?:\d{10}|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)(?:[.,]\d+)?"
        r"(?:\W{1,6}IBI|(?:, ?[-\d .:]{10,26}){0,2}\n(?:1|4|32|64)\.0+[,\n])",
    ),
    _device(
        "Apple Watch ECG",
        "apple_watch:read_apple_watch",
        r"(?:[^\n]*\n){0,12}[^\n]*Watch\d+,\d.{0,400}[µμu]V"
        r"|(?:[^\n]*\n){3,12}[^\n]*\d\s(?i:hertz).{0,200}[µμ]V",
    ),
    _device(
        "Sensor Logger",
        "phones:read_sensor_logger",
        r'"?(?:time"?[,;\t]"?)?seconds_elapsed"?[,;\t]',
    ),
    _device(
        "phyphox",
        "phones:read_phyphox",
        r'"?Time \(s\)"?[,;\t]"?(?:[\w ]{0,30}\b[xX] \(|Latitude \(°\))',
    ),
    _MOVESENSE,
    _device(
        "Movesense JSON",
        "movesense:read_movesense_json",
        r'\s*[\[{].*"(?:Samples"\s*:\s*\[\s*-?\d|rrData"|Array(?:Acc|Gyro|Magn)")',
    ),
    _device("GPX", "gpx:read_gpx", _XML + r"gpx\b"),
    FileFormat(
        "an OpenDocument file",
        magic=rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis",
        advice=_SAVE_AS,
    ),
    ZIP,
    FileFormat("gzip archive", magic=rb"\x1f\x8b\x08", unpacker="archives:unpack_gzip"),
    FileFormat("tar archive", magic=rb".{257}ustar[\0 ]", unpacker="archives:unpack_tar"),
    FileFormat(
        "an archive other than zip, gzip or tar",
        magic=rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY",
        advice="unpack it first",
    ),
    FileFormat("an old or encrypted Excel workbook", magic=rb"\xd0\xcf\x11\xe0", advice=_SAVE_AS),
    FileFormat("rich text", magic=rb"\{\\rtf", advice="save it as plain text or CSV"),
    FileFormat("a ROS 1 bag", magic=rb"#ROSBAG V", advice="convert it with rosbags-convert"),
    FileFormat("a KML track", text=_XML + r"kml\b", advice=_TO_GPX.format("kml")),
    FileFormat("a TCX track", text=_XML + "TrainingCenterData", advice=_TO_GPX.format("gtrnctr")),
    FileFormat(
        "a Garmin FIT file",
        magic=rb".{8}\.FIT",
        advice="for its beat intervals, load it with fitdecode and save the `time` values of its"
        f" hrv messages under the heading rr; for its track, {_TO_GPX.format('garmin_fit')}",
    ),
    FileFormat(
        "a Biopac AcqKnowledge file (ACQ)",
        endings=(".acq",),
        advice="save it from AcqKnowledge as text with its header, or convert it with bioread's"
        " acq2txt",
    ),
    FileFormat("a Movesense binary log", endings=(".sbem",), advice="convert it with sbem2json"),
    _for_python("an Avro file, as Empatica's EmbracePlus writes", "fastavro", b"", ".avro"),
    _for_python("an XDF file from Lab Streaming Layer", "pyxdf", rb"XDF:"),
    _for_python("a MATLAB file", "scipy.io.loadmat", rb"MATLAB \d\.\d MAT"),
    _for_python("an HDF5 file", "h5py", rb"\x89HDF\r\n"),
    _for_python("a NumPy array", "numpy.load", rb"\x93NUMPY"),
    _for_python("a Parquet table", "pandas.read_parquet", rb"PAR1\x15"),
    _for_python("an ASAM MDF log", "asammdf", rb"(?:MDF|UnFinMF) +[2-4]\."),
    _for_python("a LabVIEW TDMS file", "npTDMS", rb"TDSm"),
    _for_python("a DICOM file", "pydicom", rb".{128}DICM"),
)
BY_ENDING = {ending: kind for kind in FORMATS for ending in kind.endings}

_SENTENCE = f"{NMEA_START},"
_UBX_FRAME = rb"\xb5\x62[\x01\x02\x05\x06\x0a\x0d\x10\x13\x27\x28]"
# Movesense's Showcase app names its tables, whose headers say little.
_SHOWCASE_NAME = r"_\d{12}_(?:\w+_stream|\w+Activity\w*)$"


def identify(path: Path) -> FileFormat | None:
    """None for a file of no format that we know."""
    if not path.is_file():
        raise UserError("not a regular file")
    by_ending = BY_ENDING.get(path.suffix.lower())
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        for kind in FORMATS:
            if kind.magic and re.match(kind.magic, head, re.DOTALL):
                if kind is BAG and by_ending is not BAG:
                    return _MISNAMED_BAG
                return WORKBOOK if kind is ZIP and _is_workbook(path) else kind
        if by_ending not in (None, TABLE, NMEA):
            return by_ending
        if len(re.findall(_UBX_FRAME, head)) > len(head) / 5000:  # far more than chance gives
            sentences = re.findall(_SENTENCE.encode(), head + file.read(UBX_HEAD_BYTES))
            return NMEA if len(sentences) > 1 else _UBX
    return _by_text(first_text(path), path, by_ending) or by_ending


def first_text(path: Path) -> str:
    """The start of a file as text, without empty lines."""
    with open_text(path) as file:
        return re.sub("\n\n+", "\n", file.read(HEAD_BYTES))


def is_text(path: Path) -> bool:
    """Whether a file of no known format may be a table."""
    text = first_text(path)[:4096]
    return len(re.findall(r"[\0-\x08\x0e-\x19\ufffd]", text)) <= len(text) / 100


def _by_text(text: str, path: Path, by_ending: FileFormat | None) -> FileFormat | None:
    for kind in FORMATS:
        if kind.text and re.match(kind.text, text, re.DOTALL):
            return kind
    if _is_nmea(text[:TEXT_NMEA_CHARACTERS] if by_ending is TABLE else text):
        return NMEA
    if re.search(_SHOWCASE_NAME, path.stem):
        return _MOVESENSE
    return _INTERVAL_LIST if is_interval_list(text, path.stem) else None


def _is_nmea(text: str) -> bool:
    """A table that names its own signals may keep the raw sentences in a column beside them."""
    if len(re.findall(_SENTENCE, text)) < 2:
        return False
    lines = text.split("\n")
    first = next(number for number, line in enumerate(lines) if re.search(_SENTENCE, line))
    return not any(_heads_a_table(line, lines[first]) for line in lines[:first])


def _heads_a_table(line: str, row: str) -> bool:
    """Whether the line is a header that names more than a time, a speed and a course.

    One that is about as wide as a row with a sentence in it names that sentence's own fields.
    """
    names, cells = (re.split(r"[,;\t]", each) for each in (line, row))
    is_header = not line.startswith(("#", "$")) and not any(is_value(bare(n)) for n in names)
    if not is_header or not 3 <= len(names) < len(cells) - 5:
        return False
    return any(meaning(name).signal not in ("", TIME, "speed_mps", "course_deg") for name in names)


def _is_workbook(path: Path) -> bool:
    # Unpacking it will say what is wrong with a damaged one.
    with (
        suppress(zipfile.BadZipFile, NotImplementedError, ValueError),
        zipfile.ZipFile(path) as file,
    ):
        return "xl/workbook.xml" in file.namelist()
    return False
