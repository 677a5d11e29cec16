"""The one door from the data types to the layers above them: the functions behind `Beats.plot` and its siblings.

Each is imported when it is first called, so that classifying loads no plots, tables or server.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "relabel": "analysis.editing",
    "group_beats": "analysis.groups",
    "measure_hrv": "analysis.hrv",
    "BOUNDARIES": "analysis.intervals",
    "measure_intervals": "analysis.intervals",
    "wave_boundaries_s": "analysis.intervals",
    "Rhythm": "analysis.patterns",
    "summarise": "analysis.summary",
    "events_frame": "analysis.tables",
    "hourly_frame": "analysis.tables",
    "write_episodes": "io.write",
    "render_beats": "report.page",
    "write_report": "report.page",
    "draw_beats": "report.picture",
    "recording_html": "report.preview",
    "check_report_name": "report.save",
    "save_beats": "report.save",
    "review_beats": "review.server",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"arrhythmia_zoo.{_HOMES[name]}"), name)
