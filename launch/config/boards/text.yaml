# Your own sketch, printing one sample a line by a timer. Copy this file and edit it.
/**/board:
  ros__parameters:
    protocol: "text"
    baud: 115200
    sample_rate_hz: 250.0
    channels: "ecg,impedance"
