"""NMEA from a GNSS receiver or a log, and the node that publishes it."""
