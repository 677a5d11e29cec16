"""Signal to labelled beats, with LiteRT."""
