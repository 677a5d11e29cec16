"""The HTML report, pictures of beats, and what a notebook shows."""
