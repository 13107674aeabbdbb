# ProtoCentral's ADS1292R breakout. It is silent for two seconds after the port opens.
/**/board:
  ros__parameters:
    protocol: "protocentral"
    baud: 57600
