from setuptools import find_packages, setup

PACKAGE = "wheelbeat"

setup(
    name=PACKAGE,
    version="0.1.0",
    packages=find_packages(),
    extras_require={"test": ["pytest"]},
    package_data={"": ["py.typed", "static/*", "templates/*", "*.xml", "*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        ("bin", ["bin/wheelbeat"]),
    ],
    entry_points={
        "console_scripts": [
            "wheelbeat = wheelbeat.cli:main",
            "nodes = wheelbeat.together:main",
            "wait_for_nodes = wheelbeat.waiting:main",
        ]
    },
)
