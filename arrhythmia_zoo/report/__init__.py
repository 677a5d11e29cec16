"""The HTML report, pictures of beats, and what a notebook shows."""

from arrhythmia_zoo._forwarding import forward

forward(modules={"report.notebook": "report.page"})
