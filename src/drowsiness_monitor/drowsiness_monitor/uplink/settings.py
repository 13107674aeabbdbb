"""The uplink node's settings."""

from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_common.settings import Settings, setting


@dataclass(frozen=True)
class UplinkSettings(Settings):
    """Which MQTT broker is told, and how the uplink logs in to it."""

    mqtt_host: str = setting("", "The MQTT broker for state and alerts; if empty, none is sent.")
    mqtt_port: int = setting(0, "The broker's port; 0 means 8883, or 1883 without TLS.", (0, 65535))
    mqtt_topic: str = setting(
        "wheelbeat", "What the MQTT topics start with. Give each car its own."
    )
    mqtt_username: str = setting("", "The user name for the broker.", secret=True)
    mqtt_password: str = setting(
        "", "Its password. Any ROS node can read a parameter, so prefer the file.", secret=True
    )
    mqtt_password_file: str = setting("", "A file that holds the password.")
    mqtt_tls: bool = setting(True, "Use TLS, and check the broker's certificate and name.")
    mqtt_ca_file: str = setting("", "The authority to check it by; if empty, the system's.")
    mqtt_cert_file: str = setting("", "A client certificate, if the broker asks for one.")
    mqtt_key_file: str = setting("", "That certificate's key, if it is in a file of its own.")

    def __post_init__(self) -> None:
        super().__post_init__()
        host, topic = self.mqtt_host, self.mqtt_topic
        if host and not _is_host(host):
            raise UserError("mqtt_host must be only a name or an address; mqtt_port is separate")
        if not (0 < len(topic) <= 200 and topic.isprintable()) or set(topic) & set("+#$"):
            raise UserError("mqtt_topic must be 1 to 200 printable characters, without +, # or $")
        if (self.mqtt_ca_file or self.mqtt_cert_file) and not self.mqtt_tls:
            raise UserError("mqtt_ca_file and mqtt_cert_file need mqtt_tls=true")
        if self.mqtt_key_file and not self.mqtt_cert_file:
            raise UserError("mqtt_key_file needs mqtt_cert_file")
        if (self.mqtt_password or self.mqtt_password_file) and not self.mqtt_username:
            raise UserError("an MQTT password needs mqtt_username")


def _is_host(host: str) -> bool:
    try:
        host.encode("idna")
    except UnicodeError:
        return False
    return host.isprintable() and not set(host) & set("/@ ") and host.count(":") != 1
