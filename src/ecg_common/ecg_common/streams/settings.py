"""What users can say about their sensors. Each setting overrides a guess."""

from dataclasses import dataclass

from ecg_common.settings import Settings, setting

AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class SensorSettings(Settings):
    """The settings of any node that reads the car's sensors inherit these."""

    fix_fields: str = setting("", "Fields of the message on fix: `latitude=lat longitude=lon`.")
