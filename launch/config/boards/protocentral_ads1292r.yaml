# ProtoCentral's ADS1292R breakout. It is silent for two seconds after the port opens.
/**/board:
  ros__parameters:
    protocol: "protocentral"
    baud: 57600
    # If you have taken the filter out of the stock sketch, add: ecg_delay_s: 0.0
