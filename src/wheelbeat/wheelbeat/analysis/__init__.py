"""The stages of the live graph, run over a recording."""
