"""From a network's probabilities to labelled beats."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import in_time_order
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.delineation import find_fiducials
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.labels import LabelScheme
from arrhythmia_zoo.preprocessing.inputs import make_inputs
from arrhythmia_zoo.preprocessing.spans import episode_spans, merge, overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder

SURE_NEAR_NOISE = 0.9


def label_beats(
    scheme: LabelScheme,
    probabilities: np.ndarray,
    readable: np.ndarray,
    in_af: np.ndarray | bool = False,
    near_noise: np.ndarray | bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Labels and probabilities of all beats, given the probabilities of the readable ones.

    The rest are Q, and so is an unsure beat near noise. No beat in AF is S.
    """
    names = np.array(scheme.names)
    rows = np.zeros((len(readable), len(names)), dtype=np.float32)
    rows[readable] = probabilities
    if np.any(in_af):
        rows = without_s(scheme, rows, np.asarray(in_af))
    trusted = readable & ~(near_noise & (rows.max(axis=1) < np.float32(SURE_NEAR_NOISE)))
    rows[~trusted] = names == "Q"
    return np.where(trusted, names[rows.argmax(axis=1)], "Q"), rows


def split_n_and_s(scheme: LabelScheme, probabilities: np.ndarray, n_or_s: np.ndarray) -> np.ndarray:
    """Share out the probability of N and S anew, as a second step such as CLSM says.

    Where several labels are N, as in Sun's scheme, they keep their proportions.
    """
    aami, shared = scheme.to_aami(scheme.names), probabilities.copy()
    totals = probabilities[:, np.isin(aami, ["N", "S"])].sum(axis=1, keepdims=True) * n_or_s
    for name, total in zip("NS", totals.T, strict=True):
        own = probabilities[:, aami == name] + 1e-30
        shared[:, aami == name] = own / own.sum(axis=1, keepdims=True) * total[:, None]
    return shared


def without_s(scheme: LabelScheme, probabilities: np.ndarray, in_af: np.ndarray) -> np.ndarray:
    """In fibrillation no beat is premature, so the probability of S is added to that of N."""
    return np.where(in_af[:, None], split_n_and_s(scheme, probabilities, np.array([1, 0])), probabilities)


def check_second_step(first: ModelFolder, second: ModelFolder) -> None:
    if second.scheme.names != ("N", "S"):
        raise InputError(f"A second step tells N from S and nothing else, which {second.name} does not. Use clsm.")
    if not {"N", "S"} <= set(first.scheme.to_aami(first.scheme.names)):
        raise InputError(f"{first.name} has no class for S beats, so it cannot take a second step. Use ddcnn_clsm.")


def apply_second_step(second: ModelFolder, beats: Beats, recording: Recording) -> Beats:
    """Let a network tell N from S anew, behind any classifier, as He et al.'s CLSM does."""
    fiducials = find_fiducials(second.preset, recording, beats.channel, beats.sample, beats.rr_s)
    parts = map(open_network(second), make_inputs(second.preset.inputs, recording, beats.channels[:1], fiducials))
    shared = split_n_and_s(beats.scheme, beats.probabilities, np.concatenate([np.empty((0, 2), np.float32), *parts]))
    readable = np.asarray(shared.any(axis=1))
    in_af = overlaps(episode_spans(beats.episodes, lambda kind: kind.hides_p_waves), beats.time_s - 1e-6, beats.time_s)
    label, shared = label_beats(beats.scheme, shared[readable], readable, in_af)
    return replace(beats, label=label, probabilities=shared, model=f"{beats.model} + {second.name}")


def join(parts: Sequence[Beats]) -> Beats:
    """Consecutive results, as one."""
    columns = ("sample", "label", "probabilities", "rr_s", "unreadable_s", "gaps_s")
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in columns}
    joined |= {name: merge(joined[name]) for name in ("unreadable_s", "gaps_s")}
    episodes = in_time_order(episode for part in parts for episode in part.episodes)
    return replace(parts[-1], episodes=episodes, **joined)  # type: ignore[arg-type]
