"""From beats to figures."""
