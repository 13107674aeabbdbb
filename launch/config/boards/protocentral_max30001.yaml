# ProtoCentral's MAX30001 breakout. It runs somewhat below 128 Hz, and the driver follows it.
/**/board:
  ros__parameters:
    protocol: "protocentral"
    baud: 57600
