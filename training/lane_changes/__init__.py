"""Training of the network that finds lane changes, on simulated drives."""
