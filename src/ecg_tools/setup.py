from setuptools import find_packages, setup

PACKAGE = "ecg_tools"

setup(
    name=PACKAGE,
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed", "static/*", "templates/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        ("bin", ["bin/wheelbeat"]),
    ],
    entry_points={
        "console_scripts": [
            "dashboard = ecg_tools.executables:dashboard",
            "markers = ecg_tools.executables:markers",
            "recorder = ecg_tools.executables:recorder",
            "simulator = ecg_tools.executables:simulator",
            "status = ecg_tools.executables:status",
            "waveforms = ecg_tools.executables:waveforms",
            "wheelbeat = ecg_tools.cli:main",
        ]
    },
)
