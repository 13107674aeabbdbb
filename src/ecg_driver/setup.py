from setuptools import find_packages, setup

PACKAGE = "ecg_driver"

setup(
    name=PACKAGE,
    version="0.1.0",
    packages=find_packages(),
    extras_require={"test": ["pytest"]},
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "board = ecg_driver.executables:board",
            "can = ecg_driver.executables:can",
            "gnss = ecg_driver.executables:gnss",
        ]
    },
)
