"""Small files in the shapes that devices write, of a made-up drive at 09:30 on 14 March 2025."""

import json
from datetime import datetime, timedelta

import numpy as np

START = datetime(2025, 3, 14, 9, 30)
START_S = 1_741_944_600
RATE_HZ = 250
ECG = np.rint(400 * np.sin(np.arange(600) / 7) + np.arange(600) % 5).astype(int).tolist()
INTERVALS_MS = np.rint(820 + 60 * np.sin(np.arange(200) / 1.7)).astype(int).tolist()
BEATS_S = np.cumsum([0, *INTERVALS_MS]) / 1000
ENDS = list(zip(BEATS_S[1:].tolist(), INTERVALS_MS, strict=True))
TRACK = [(n, round(48 + 20 * n / 111_195, 7), 11.5) for n in range(70)]  # north at 20 m/s


def iso(seconds):
    return (START + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def opensignals(sensors=("RAW", "ECGBIT"), lost=()):
    columns = ["nSeq", "I1", *(f"A{n + 1}" for n in range(len(sensors)))]
    device = {"sensor": sensors, "column": columns, "sampling rate": RATE_HZ}
    device |= {"date": "2025-3-14", "time": "9:30:0.0"}
    rows = (f"{n % 16}\t0\t" + "7\t" * (len(sensors) - 1) + f"{v}\t" for n, v in enumerate(ECG))
    header = ["# OpenSignals Text File Format", f"# {json.dumps({'00:11': device})}"]
    return [*header, "# EndOfHeader", *(row for n, row in enumerate(rows) if n not in lost)]


def biopac(separator="\t", timed=True):
    header = ["drive.acq", "Recording on: 2025-03-14 09:30:00.000", "4 msec/sample", "3 channels"]
    header += ["ECG R-R", "Seconds", "ECG (.05 - 150 Hz)", "mV", "RSP100C", "Volts"]
    rows = [["min", "CH40", "CH1", "CH2"], ["", *["600 samples"] * 3]]
    rows += [[f"{n / 15_000:g}", "0.8", f"{v:.1f}", f"{n / 100}"] for n, v in enumerate(ECG)]
    return header + [separator.join([*row[0 if timed else 1 :], ""]) for row in rows]


def labchart(timed=True):
    title = ["Interval=\t0.004 s", "ChannelTitle=\tECG\tPulse", "Range=\t2.000 mV\t10.000 V"]
    return [*title, *_ecg_rows("{t}\t{v}\t0" if timed else "{v}\t0")]


def apple_watch(words=("Recorded Date", "Sample Rate,250 hertz", "Lead,Lead I", "Unit"), mark="."):
    title = ["Name,A B", f"{words[0]},2025-03-14 10:30:00 +0100", "Version,1.90"]
    title += ['Device,"Watch6,1"', words[1], "", "", words[2], f"{words[3]},µV", ""]
    return title + [f"{v}{mark}000" for v in ECG]


def polar_ecg():
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    stamps = ((iso(n // 73 * 0.292), 599_616_000 * 10**9 + 4_000_000 * n) for n in range(600))
    rows = enumerate(zip(stamps, ECG, strict=True))
    return [header, *(f"{phone};{ns};{4.0 * n};{v}" for n, ((phone, ns), v) in rows)]


def polar_motion():
    header = "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]"
    return [header, *(f"{iso(n / 25)};{n * 40_000_000};1;2;990" for n in range(50))]


def movesense_json():
    packets = [{"Timestamp": 4 * n, "Samples": ECG[n : n + 20]} for n in range(0, 600, 20)]
    return [json.dumps({"data": [{"ecg": packet} for packet in packets]})]


def gpx(extra=""):
    points = (
        f'<trkpt lat="{lat}" lon="{lon}"><time>{iso(t)}Z</time>{extra}</trkpt>'
        for t, lat, lon in TRACK
    )
    root = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">'
    return ['<?xml version="1.0"?>', root, "<trk><trkseg>", *points, "</trkseg></trk></gpx>"]


def clock_digits(seconds):
    return (START + timedelta(seconds=seconds)).strftime("%H%M%S.%f")[:9]


def vbo(created="14/03/2025 @ 10:30", speed=("velocity kmh", 72)):
    header = [f"File created on {created}", "", "[header]", "satellites", "time", "latitude"]
    header += ["longitude", speed[0], "heading", "YawRate", "", "[column names]"]
    header += ["sats time lat long velocity heading YawRate", "", "[data]"]
    return header + [
        f"009 {clock_digits(t)} {60 * lat:+012.6f} {-60 * lon:+012.6f} {speed[1]} 000.00 +1.8E+01 "
        for t, lat, lon in TRACK
    ]


def nmea():
    def sentence(t, lat, lon):
        place = f"48{60 * (lat - 48):09.6f},N,01130.000,E"
        body = f"GPRMC,{clock_digits(t)},A,{place},38.877,0.0,140325,,"
        return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}"

    return [sentence(*row) for row in TRACK]


def phyphox(sensor, unit, values, late_s=0.0):
    header = ",".join(['"Time (s)"', *(f'"{sensor}{axis} ({unit})"' for axis in "xyz")])
    return [header, *(f"{n / 20 + late_s:E},{values}" for n in range(100))]


def sensor_logger(zyx):
    rows = (f"{START_S * 10**9 + 50_000_000 * n},{n / 20},{zyx}" for n in range(100))
    return ["time,seconds_elapsed,z,y,x", *rows]


def _ecg_rows(form):
    return [form.format(n=n, v=v, t=n / RATE_HZ, ms=4 * n) for n, v in enumerate(ECG)]


ECG_FILES = {
    "opensignals.txt": opensignals(),
    "opensignals_raw.txt": opensignals(["RAW"]),
    "biopac.txt": biopac(),
    "biopac_commas.csv": biopac(","),
    "biopac_untimed.txt": biopac(timed=False),
    "biopac_german.txt": [line.replace(".0\t", ",0\t").replace("0.8", "0,8") for line in biopac()],
    "watch.csv": apple_watch(),
    "watch_german.csv": apple_watch(
        ("Aufzeichnungsdatum", "Messrate,250 Hertz", "Ableitung,Ableitung I", "Einheit"), ","
    ),
    "watch_japanese.csv": apple_watch(
        ("記録日", "サンプルレート,250ヘルツ", "リード,リードI", "単位")
    ),
    "polar.txt": polar_ecg(),
    "biosppy.txt": [
        "# Simple Text Format",
        "# Sampling Rate (Hz):= 250.00",
        "# Date:= 2025-03-14T09:30:00",
        "# Labels:= ECG",
        *map(str, ECG),
    ],
    "2025-03-14T093000Z.000_184130001042_Ecg.csv": ["Timestamp,Count", *_ecg_rows("{ms},{v}")],
    "20250314T093000Z_184130001042_ecg_stream.csv": ["timestamp,sample", *_ecg_rows("{ms},{v}")],
    "20250314T093000Z_184130001042_ecg_stream.json": movesense_json(),
    "movesense_titled.csv": [
        f"{'ECG':>83}{'14.03.2509.30.00250':>90} ",
        "Timestamp,Sample",
        *(f"{START_S + n / RATE_HZ:.4f},{v}" for n, v in enumerate(ECG)),
    ],
    "movesense_recorder.csv": [
        "# created 2025-03-14T09:30:00Z",
        "Elapsed time,ECG",
        *_ecg_rows("{t},{v}"),
    ],
    "shimmer.csv": [
        '"sep=\t"',
        "S_Timestamp_Unix_CAL\tS_ECG_EMG_Status1_CAL\tS_ECG_LA-RA_24BIT_CAL\tS_ECG_LL-RA_24BIT_CAL\t",
        "ms\tno_units\tmV\tmV\t",
        *(f"{START_S * 1000 + 4 * n}\t128.0\t{n % 9}\t{v}\t" for n, v in enumerate(ECG)),
    ],
    "dated_and_relative.csv": [
        "time_s,host time,ecg",
        *(f"{n / RATE_HZ},{iso(n / RATE_HZ)}Z,{v}" for n, v in enumerate(ECG)),
    ],
}
INTERVAL_FILES = {
    "2025-03-14 09-30-00.txt": list(map(str, INTERVALS_MS)),
    "IBI.csv": [f"{START_S}.000000, IBI", *(f"{t:.6f},{ms / 1000:.6f}" for t, ms in ENDS)],
    "dated_IBI.csv": ["2025-03-14 09:30:00, IBI", *(f"{t:.3f},{ms / 1000}" for t, ms in ENDS)],
    "polar_RR.txt": ["Phone timestamp;RR-interval [ms]", *(f"{iso(t)};{ms}" for t, ms in ENDS)],
    "watch.hrm": [
        *("[Params]", "Version=106", "Date=20250314", "StartTime=09:30:00.0", "Interval=238"),
        *("", "[HRData]", *map(str, INTERVALS_MS)),
    ],
    "movesense_rate.csv": [
        f"{'HeartRate':>89}{'14.03.2509.30.001':>90}   ",
        "Average,RRData",
        *(f"73.1,{ms}" for ms in INTERVALS_MS),
    ],
    "20250314T093000Z_184130001042_heartRate_stream.json": [
        json.dumps({"data": [{"heartRate": {"rrData": [ms]}} for ms in INTERVALS_MS]})
    ],
}
TRACK_FILES = {
    "drive.gpx": gpx(),
    "garmin.gpx": gpx("<extensions><x:speed>20</x:speed><x:course>0</x:course></extensions>"),
    "drive.vbo": vbo(),
    "knots.vbo": vbo("20250314-093000", ("velocity knots", 38.877)),
    "drive.nmea": nmea(),
}
