"""What the report adds for a recording of up to a minute: ecgnet's statements, and twelve leads in the usual layout."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.analysis.interpretation import Interpretation, find_limb_fault, state
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.recordings import SHORTEST_S, Strips
from arrhythmia_zoo.io.leads import USUAL_LEADS, standard_names
from arrhythmia_zoo.io.twelve_leads import StandardLeads
from arrhythmia_zoo.report.strip import SPEED_MM_PER_S, fit_to_paper
from arrhythmia_zoo.statements import TWELVE_LEADS
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import BACKBONE

LONGEST_S, PRINTOUT_S, ROW_MM = 62, 10, 30


@dataclass(frozen=True)
class Printout:
    """Four columns of three leads, and lead II below. Each trace is its name, its row's top, and its x and y in mm."""

    traces: list[tuple[str, int, np.ndarray, np.ndarray]]
    scale: str


def read_resting(beats: Beats) -> tuple[Interpretation | None, Printout | None]:
    if not (recording := beats.recording) or not SHORTEST_S <= beats.duration_s <= LONGEST_S:
        return None, None
    # `classify` reads three leads at most unless it is told otherwise.
    has_more = len(beats.channels) == USUAL_LEADS and any(standard_names(recording.leads))
    folder = open_model(BACKBONE)
    try:
        strips = Strips.of(folder.preset, recording, None if has_more else list(beats.channels))
    except InputError:  # its leads cannot be told apart, or it is nearly all padding. The beats are still reported.
        return None, None
    assert strips.standard is not None
    printout = _printout(strips.standard) if strips.standard.names == TWELVE_LEADS else None
    return state(folder, strips, beats, find_limb_fault(strips)), printout


def _printout(leads: StandardLeads) -> Printout:
    fs_hz = leads.recording.fs_hz
    samples = leads.recording.samples(list(leads.channels.values()), 0, round(PRINTOUT_S * fs_hz))
    signal = leads.arrange(samples - np.ma.median(np.ma.masked_invalid(samples), axis=0).filled(0))
    # Traces may reach into the next row, as they do on a cart's paper.
    paper = fit_to_paper(signal.ravel(), "mV" if leads.has_unit else "", row_mm=round(1.4 * ROW_MM))
    x_mm = np.arange(len(signal)) / fs_hz * SPEED_MM_PER_S
    column = x_mm // (PRINTOUT_S * SPEED_MM_PER_S / 4)
    places = [(k, k % 3, (column == k // 3) & (np.roll(column, 2) == k // 3)) for k in range(12)] + [
        (1, 3, column >= 0)
    ]
    traces = [
        (TWELVE_LEADS[k], row * ROW_MM, x_mm[part], (row + 0.55) * ROW_MM - signal[part, k] * paper.mm_per_unit)
        for k, row, part in places
        if part.any()
    ]
    return Printout(traces, paper.scale)
