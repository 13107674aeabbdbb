"""The dashboard node's settings."""

import ipaddress
from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting

MIN_TOKEN_LENGTH = 12


def is_loopback(host: str) -> bool:
    """Whether a name or an address can be reached only from this computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class DashboardSettings(Settings):
    """Where the page is served, who may open it, and how often it asks for a rating."""

    dashboard_port: int = setting(8080, "The page's port; 0 takes any free one.", (0, 65535))
    dashboard_host: str = setting(
        "127.0.0.1",
        "The address to listen on. 0.0.0.0 opens the page to the car's network, and needs a token.",
    )
    dashboard_token: str = setting(
        "", f"What a browser must present, {MIN_TOKEN_LENGTH} characters or more.", secret=True
    )
    kss_reminder_s: float = setting(
        300.0, "How often the page asks for a sleepiness rating; 0 never asks.", (0, 7200)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.dashboard_token or is_loopback(self.dashboard_host)):
            raise UserError(
                f"dashboard_host {self.dashboard_host!r} opens the page to the network, "
                "so dashboard_token must be set too"
            )
        if 0 < len(self.dashboard_token) < MIN_TOKEN_LENGTH:
            raise UserError(f"dashboard_token must be {MIN_TOKEN_LENGTH} characters or more")
