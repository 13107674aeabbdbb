from setuptools import find_packages, setup

PACKAGE = "drowsiness_monitor"

setup(
    name=PACKAGE,
    version="0.1.0",
    packages=find_packages(),
    extras_require={"test": ["pytest"]},
    package_data={"": ["py.typed", "*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "context = drowsiness_monitor.executables:context",
            "eyes = drowsiness_monitor.executables:eyes",
            "monitor = drowsiness_monitor.executables:monitor",
            "sound = drowsiness_monitor.executables:sound",
            "uplink = drowsiness_monitor.executables:uplink",
        ]
    },
)
