"""State and alerts, sent to an MQTT broker."""
