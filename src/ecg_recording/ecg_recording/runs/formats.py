"""Telling a file's format from its content. The name's ending counts only where that is silent."""

import re
from dataclasses import dataclass
from pathlib import Path

from ecg_common.errors import UserError
from ecg_recording.runs.archives import zip_members
from ecg_recording.runs.devices.interval_list import is_interval_list
from ecg_recording.runs.table.text import decoded

# How much of a file is looked at. All judged.
HEAD_BYTES = 65_536
UBX_HEAD_BYTES = 1_000_000  # raw measurements may leave little room for NMEA
TEXT_NMEA_CHARACTERS = 4096


@dataclass(frozen=True)
class FileFormat:
    """Readers are given by name, so that a run pays only for the libraries that it needs."""

    name: str
    reader: str = ""
    unpacker: str = ""  # for a file that holds other files
    advice: str = ""  # how to convert a format that isn't read


def _device(name: str, module: str) -> FileFormat:
    return FileFormat(name, f"ecg_recording.runs.devices.{module}:read_{module}")


def _unread(name: str, advice: str) -> FileFormat:
    return FileFormat(name, advice=advice)


BAG = FileFormat("rosbag2", "ecg_recording.runs.bag_file:read_bag")
TABLE = FileFormat("table", "ecg_recording.runs.table.reader:read_table")
NMEA = FileFormat("NMEA log", "ecg_recording.runs.nmea_file:read_nmea")
EDF = FileFormat("EDF", "ecg_recording.runs.edf_file:read_edf")
WFDB = FileFormat("WFDB record", "ecg_recording.runs.wfdb_file:read_wfdb")
ZIP = FileFormat("zip archive", unpacker="ecg_recording.runs.archives:unpack_zip")
GZIP = FileFormat("gzip archive", unpacker="ecg_recording.runs.archives:unpack_gzip")
TAR = FileFormat("tar archive", unpacker="ecg_recording.runs.archives:unpack_tar")
WORKBOOK = FileFormat("Excel workbook", unpacker="ecg_recording.runs.workbook:unpack_workbook")
_MISNAMED_BAG = FileFormat("under another name", unpacker="ecg_recording.runs.archives:link_bag")
INTERVAL_LIST = _device("list of intervals", "interval_list")
UBX = _unread(
    "a u-blox UBX log with no NMEA in it",
    "play it through gpsd's gpsfake and save GPX with gpxlogger, or turn the receiver's NMEA on",
)
ACQ = _unread(
    "a Biopac AcqKnowledge file (ACQ)",
    "save it from AcqKnowledge as text with its header, or convert it with bioread's acq2txt",
)
_TO_GPX = "convert it to GPX, as with gpsbabel -i {} -f FILE -o gpx -F drive.gpx"
_TO_CSV = "load it with {}, and save its columns as CSV or give them to wheelbeat.analyze"
_SAVE_AS = "save it as .xlsx or CSV"

BY_ENDING = {
    **dict.fromkeys((".mcap", ".db3", ".zstd"), BAG),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".log"), TABLE),
    **dict.fromkeys((".edf", ".bdf"), EDF),
    ".hea": WFDB,
    ".nmea": NMEA,
}
_UNREAD_BY_ENDING = {
    ".acq": ACQ,
    ".avro": _unread("an Avro file, as Empatica's EmbracePlus writes", _TO_CSV.format("fastavro")),
    ".sbem": _unread("a Movesense binary log", "convert it to JSON with Movesense's sbem2json"),
}
# Patterns over a file's first bytes, tried in turn.
_BY_BYTES = (
    (rb"\x89MCAP0", BAG),
    (rb"SQLite format 3\0.*CREATE TABLE messages ?\(", BAG),
    (rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d.\d\d.\d\d.{8}[ \d]{8}.{44}[-\d ]{8}", EDF),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", _unread("an OpenDocument file", _SAVE_AS)),
    (rb"PK\x03\x04|PK\x05\x06", ZIP),
    (rb"\x1f\x8b\x08", GZIP),
    (rb".{257}ustar[\0 ]", TAR),
    (rb"#ROSBAG V", _unread("a ROS 1 bag", "convert it with rosbags-convert")),
    (rb"XDF:", _unread("an XDF file from Lab Streaming Layer", _TO_CSV.format("pyxdf"))),
    (rb".{8}\.FIT", _unread("a Garmin FIT file", _TO_GPX.format("garmin_fit"))),
    (rb"\xd0\xcf\x11\xe0", _unread("an old or encrypted Excel workbook", _SAVE_AS)),
    (rb"MATLAB \d\.\d MAT", _unread("a MATLAB file", _TO_CSV.format("scipy.io.loadmat"))),
    (rb"\x89HDF\r\n", _unread("an HDF5 file", _TO_CSV.format("h5py"))),
    (rb"\x93NUMPY", _unread("a NumPy array", _TO_CSV.format("numpy.load"))),
    (rb"PAR1\x15", _unread("a Parquet table", _TO_CSV.format("pandas.read_parquet"))),
    (rb"(?:MDF|UnFinMF) +[2-4]\.", _unread("an ASAM MDF log", _TO_CSV.format("asammdf"))),
    (rb"TDSm", _unread("a LabVIEW TDMS file", _TO_CSV.format("npTDMS"))),
    (rb".{128}DICM", _unread("a DICOM file", _TO_CSV.format("pydicom"))),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY",
        _unread("an archive other than zip, gzip or tar", "unpack it first"),
    ),
)
# Patterns over a text file's start, tried in turn.
_XML = r"\s*(?=<).{0,4000}?<(?:\w{1,20}:)?"
_BY_TEXT = (
    (r'"?# ?OpenSignals Text File Format', _device("OpenSignals text", "opensignals")),
    (r"# ?Simple Text Format", _device("BioSPPy text", "biosppy")),
    (
        r"(?:[^\n]*\n){0,6}[\d.,eE+-]+ \w{0,5}sec/sample[^\n]*\n\d+ channels?",
        _device("Biopac text", "biopac"),
    ),
    (r"(?:[^\n]*\n){0,200}\[(?i:column names)\]", _device("Racelogic VBO", "vbo")),
    (r"\[Params\]\s+Version=", _device("Polar HRM", "polar_hrm")),
    (r'"?Phone (?:Data RX )?timestamp"?[;,\t]', _device("Polar Sensor Logger", "polar")),
    (
        r"\W{0,2}(?:\d{10}|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)(?:[.,]\d+)?"
        r"(?:\W{1,6}IBI|(?:, ?[-\d .:]{10,26}){0,2}\n(?:1|4|32|64)\.0+[,\n])",
        _device("Empatica E4", "empatica"),
    ),
    (
        r"(?:[^\n]*\n){0,12}[^\n]*Watch\d+,\d.{0,400}[µμu]V"
        r"|(?:[^\n]*\n){3,12}[^\n]*\d\s(?i:hertz).{0,200}[µμ]V",
        _device("Apple Watch ECG", "apple_watch"),
    ),
    (
        r'"?time"?[,;\t]"?seconds_elapsed|"?seconds_elapsed"?[,;\t]',
        _device("Sensor Logger", "sensor_logger"),
    ),
    (
        r'"?Time \(s\)"?[,;\t]"?(?:[\w ]{0,30}\b[xX] \(|Latitude \(°\))',
        _device("phyphox", "phyphox"),
    ),
    (
        r" *(?:ECG|HeartRate|Acc\w*|Gyro\w*|Magn\w*|IMU\w*) +(?:\d\d\.\d\d\.\d\d){2}\d"
        r"|Timestamp,(?:Count\n|HR: \(Beats)|(?:Acc|Gyro|Magn),-?\d"
        r"|(?:#[^\n]*\n){1,50}Elapsed time,ECG\n",
        _device("Movesense", "movesense"),
    ),
    (
        r'\s*[\[{].*"(?:Samples"\s*:\s*\[\s*-?\d|rrData"|Array(?:Acc|Gyro|Magn)")',
        _device("Movesense JSON", "movesense_json"),
    ),
    (_XML + r"gpx\b", _device("GPX", "gpx")),
    (_XML + r"kml\b", _unread("a KML track", _TO_GPX.format("kml"))),
    (_XML + r"TrainingCenterDatabase", _unread("a TCX track", _TO_GPX.format("gtrnctr"))),
)
_SENTENCE = r"\$[A-Z]{2}(?:RMC|GGA|GSA|GSV|VTG|GLL|GNS),"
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
        if found := _by_bytes(head):
            if found is BAG and by_ending is not BAG:
                return _MISNAMED_BAG
            return WORKBOOK if found is ZIP and _is_workbook(path) else found
        if by_ending in (BAG, WFDB):
            return by_ending
        if unread := _UNREAD_BY_ENDING.get(path.suffix.lower()):
            return unread
        if len(re.findall(_UBX_FRAME, head)) > len(head) / 5000:  # far more than chance gives
            head += file.read(UBX_HEAD_BYTES)
            return NMEA if _has_sentences(head.decode("latin-1")) else UBX
    text = decoded(head)
    found = _by_text(text, path)
    if not found and by_ending is not TABLE and _has_sentences(text):
        return NMEA
    return found or by_ending


def is_text(path: Path) -> bool:
    with path.open("rb") as file:
        text = decoded(file.read(4096))
    return len(re.findall(r"[\0-\x08\x0e-\x19\ufffd]", text)) <= len(text) / 100


def _by_bytes(head: bytes) -> FileFormat | None:
    return next((kind for start, kind in _BY_BYTES if re.match(start, head, re.DOTALL)), None)


def _by_text(text: str, path: Path) -> FileFormat | None:
    for start, kind in _BY_TEXT:
        if re.match(start, text, re.DOTALL):
            return kind
    if _has_sentences(text[:TEXT_NMEA_CHARACTERS]):
        return NMEA
    if re.search(_SHOWCASE_NAME, path.stem):
        return _device("Movesense", "movesense")
    return INTERVAL_LIST if is_interval_list(text, path.stem) else None


def _has_sentences(text: str) -> bool:
    return len(re.findall(_SENTENCE, text)) > 1


def _is_workbook(path: Path) -> bool:
    return any(member.filename == "xl/workbook.xml" for member in zip_members(path))
