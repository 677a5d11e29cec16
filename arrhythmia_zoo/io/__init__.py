"""Files in, as a Recording; Beats out, as files."""
