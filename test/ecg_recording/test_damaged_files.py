"""Whatever a file holds or claims, it is read or refused with a reason."""

import gzip
import io
import os
import random
import re
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

import device_samples as samples
from ecg_common.errors import UserError
from run_reading import read, waveform
from wheelbeat.commands.inspect import describe

ROUNDS = int(os.environ.get("WHEELBEAT_FUZZ_ROUNDS", "8"))
WILD = [b"", b"0", b"-1", b"1e308", b"nan", b"inf", b"9" * 20, b"99999999", b"1e-300", b'"', b"[]"]
SAMPLES = np.array(samples.ECG, "<i2").tobytes()


def edf(signals=1, per_record=250):
    fields = [("0", 168), ("14.03.2509.30.00", 16), (512, 52), (2, 8), (1, 8), (signals, 4)]
    fields += [("ECG", 96), ("mV", 8), (-1, 8), (1, 8), (-999, 8), (999, 88), (per_record, 40)]
    return "".join(str(text).ljust(width) for text, width in fields).encode() + SAMPLES[:1000]


def zipped(content, count=1):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(count):
            archive.writestr(zipfile.ZipInfo(f"{number}.csv"), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook():
    content, book = io.BytesIO(), openpyxl.Workbook()
    for row in [("time_s", "ecg"), *((n / 250, n) for n in range(20))]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def joined(lines):
    return "\n".join([*lines, ""]).encode()


TEXTS = samples.ECG_FILES | samples.INTERVAL_FILES | samples.TRACK_FILES
TEXTS |= {
    "Accelerometer.csv": samples.phyphox("Acceleration ", "m/s^2", "0.1,0.2,9.8"),
    "Gyroscope.csv": samples.sensor_logger("0.03,0.02,0.01"),
    "labchart.txt": samples.labchart(),
    "line_rr.txt": [" ".join(map(str, samples.INTERVALS_MS))],
    "pairs.csv": ["timestamp,rr", *(f"{samples.START_S + 2 * n},990 1010" for n in range(60))],
    "held.csv": ["time_s,rr", *(f"{n / 20},{799 + n // 16 % 3}" for n in range(400))],
    "packets.csv": ["ms,ecg", *(f"{'' if n % 20 else 4 * n},{n}" for n in range(400))],
    "digits.csv": ["time,lat,lon", *(f"{samples.clock_digits(t)},48,11" for t in range(70))],
}
FILES = {name: joined(lines) for name, lines in TEXTS.items()} | {
    "a.edf": edf(),
    "a.hea": b"a 1 250 600\na.dat 16 200/mV 16 0 0 0 0 II\n",
    "library.hea": b"a 1 250 0\na.dat 61x1:0 200/mV 16 0 0 0 0 II\n",
    "a.zip": zipped(joined(samples.biopac())),
    "a.xlsx": workbook(),
    "a.gz": gzip.compress(joined(samples.vbo()), mtime=0),
}


def damaged(content, chance):
    """Headers matter most, so half the damage falls in the first 600 bytes."""
    for _ in range(chance.choice((1, 1, 2, 5))):
        at = chance.randrange(min(len(content), chance.choice((600, 10**6))) + 1)
        before, after = content[:at], content[at:]
        wild = chance.choice(WILD)
        content = chance.choice(
            (
                before,
                before + after[chance.randrange(200) :],
                before + after[: chance.randrange(200)] + after,
                before + chance.randbytes(2) + after[2:],
                before + re.sub(rb"[\d.]+", wild, after, count=1),
                before + re.sub(rb"[\d.]+", wild, after, count=1),
                before + re.sub(rb"[\d.]+(?=\s)", wild, after),
            )
        )
    return content


@pytest.mark.parametrize("name", FILES)
def test_damage_is_read_or_refused(name, tmp_path):
    (tmp_path / "a.dat").write_bytes(SAMPLES)
    path, chance = tmp_path / name, random.Random(name)
    path.write_bytes(FILES[name])
    assert read(path).topics
    for _ in range(ROUNDS):
        path.write_bytes(damaged(FILES[name], chance))
        try:
            run = read(path)
        except UserError as error:
            reason = str(error)
            assert reason.startswith(str(tmp_path))
        else:
            assert run.start_s <= run.end_s
            assert describe(run)


def claiming(packed, size):
    at = packed.index(b"PK\x01\x02") + 24
    return packed[:at] + struct.pack("<I", size) + packed[at + 4 :]


SIGNAL = b"\na.dat 16 200/mV 16 0 0 0 0 II\n"
CLAIMS = {
    "signals.hea": (b"a 99999999 250 600" + SIGNAL, "99999999 signals, and describes 1"),
    "segments.hea": (b"a/99999999 1 250 600\nb 600\n", "99999999 segments"),
    "gap.hea": (b"a/1 1 250\n~ 999999999\n", "gaps of 999999999 frames"),
    "frames.hea": (b"a 1 250 999999999999999" + SIGNAL, "limit is 100 days"),
    "frame.hea": (b"a 1 250 9" + SIGNAL.replace(b"16 2", b"80x999999999 2"), "samples a frame"),
    "skew.hea": (b"a 1 250 9" + SIGNAL.replace(b"16 2", b"80:999999999 2"), "skew"),
    "signals.edf": (edf(signals=9999), "9999 signals"),
    "samples.edf": (edf(per_record=99_999_999), "199999998 bytes"),
    "biopac.txt": (joined(samples.biopac()).replace(b"3 ch", b"99999999 ch"), "99999999 channels"),
    "a.zip": (claiming(zipped(b"1\n"), 4_000_000_000), "4000 MB or more, and the limit is 2 GB"),
    "a.xlsx": (claiming(workbook(), 4_000_000_000), "limit is 2 GB"),
    "many.zip": (zipped(b"", 2001), "over 2000 files"),
    "deep.gz": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))), "3 deep"),
    "zeros.gz": (
        gzip.compress(bytes(1_000_000)) * 3000,
        "to 2. MB or more.*200 times its own size",
    ),
    "a.gpx": (b'<!DOCTYPE gpx [<!ENTITY a "aaaa">]><gpx>&a;</gpx>', "entities"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_huge_claim_is_refused_with_its_reason_and_little_memory(name, tmp_path):
    content, reason = CLAIMS[name]
    (tmp_path / name).write_bytes(content)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=reason):
            read(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_archives_in_an_archive_share_its_limit(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped(gzip.compress(b"\n" * 8_000_000), 3))
    with pytest.raises(UserError, match="would unpack to"):
        read(tmp_path / "a.zip")


@pytest.mark.parametrize("length", ["", " 0"])
@pytest.mark.parametrize("form", [16, 61])
def test_a_wfdb_header_may_leave_its_length_out(form, length, tmp_path):
    (tmp_path / "a.dat").write_bytes(
        np.array(samples.ECG, "<i2" if form == 16 else ">i2").tobytes()
    )
    (tmp_path / "b.hea").write_text(f"b 1 250{length}\na.dat {form} 1/mV 16 0 0 0 0 II\n")
    assert waveform(read(tmp_path / "b.hea"))[1].tolist() == samples.ECG
