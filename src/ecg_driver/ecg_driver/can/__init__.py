"""Reading the car's signals from its CAN bus, by its DBC file. Nothing here sends a frame."""
