"""From beats to figures."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "analysis.events": "analysis.tables",
        "analysis.frames": "analysis.tables",
        "analysis.headlines": "analysis.summary",
        "analysis.hours": "analysis.tables",
        "analysis.restore": "analysis.corrections",
        "analysis.spans": "analysis.patterns",
    }
)
