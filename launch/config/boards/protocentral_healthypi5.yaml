# ProtoCentral's HealthyPi 5, over USB.
/**/board:
  ros__parameters:
    protocol: "protocentral"
    baud: 115200
