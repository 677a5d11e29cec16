"""Files in, as a Recording; Beats out, as files."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "io.beats": "beats",
        "io.picture": "report.picture",
        "io.recording": "recording",
        "io.rhythm": "analysis.patterns",
        "io.strip": "report.strip",
        "io.summary": "analysis.summary",
    }
)
