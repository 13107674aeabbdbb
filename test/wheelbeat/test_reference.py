"""The files that are generated from the code."""

from scripts.write_reference import ROOT, generated

from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES, STAGES


def test_the_generated_files_are_current():
    for path, text in generated().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


def test_the_parameter_file_holds_the_defaults():
    configuration = Configuration()
    configuration.read_file(ROOT / "launch" / "config" / "wheelbeat.yaml")
    for node in STAGES:
        specs = NODES[node].settings_type.specs()
        assert configuration.values(node) == {name: spec.default for name, spec in specs.items()}
