"""Presets as plain data, and model folders."""
