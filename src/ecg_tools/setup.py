from setuptools import find_packages, setup

PACKAGE = "ecg_tools"

setup(
    name=PACKAGE,
    version="0.1.0",
    packages=find_packages(),
    extras_require={"test": ["pytest"]},
    package_data={"": ["py.typed", "renames.txt"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "dashboard = ecg_views.executables:dashboard",
            "markers = ecg_views.executables:markers",
            "recorder = ecg_recording.executables:recorder",
            "simulator = ecg_simulator.executables:simulator",
            "status = ecg_views.executables:status",
            "waveforms = ecg_views.executables:waveforms",
            "wheelbeat = wheelbeat.cli:main",
        ]
    },
)
