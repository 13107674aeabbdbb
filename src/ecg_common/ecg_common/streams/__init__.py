"""Input and time: the one way by which a topic, a bag or a table reaches a stage."""
