"""A model's preprocessing, step by step, for those who make the inputs without this package.

Each step has a name, its numbers, and ``how``: the same in words. A test follows the steps with code of its own.
"""

from typing import Any

from arrhythmia_zoo.preprocessing import cleaning, inputs
from arrhythmia_zoo.preprocessing.inputs import (
    BeatWindow,
    FrontEnd,
    HolterSignal,
    InputSpec,
    RawSignal,
    RRPair,
    RRSequence,
    Segments,
    SignalWindow,
)
from arrhythmia_zoo.statements import TWELVE_LEADS
from arrhythmia_zoo.zoo.presets import Preset

Step = dict[str, Any]


def preprocessing_steps(preset: Preset) -> list[Step]:
    """What turns a recording and its R peaks into the network's inputs, in order."""
    return [step for spec in preset.inputs for step in _steps(spec, preset)]


def _step(name: str, how: str, **numbers: Any) -> Step:
    return {"step": name, **numbers, "how": how.format(**numbers)}


def _steps(spec: InputSpec, preset: Preset) -> list[Step]:
    match spec:
        case BeatWindow():
            return [_EXCERPT, *_cleaning(spec.fs_hz, spec.denoise), *_beat_window(spec)]
        case RRPair():
            return [_INTERVALS, _step("rr_pair", "`rr` is the beat's interval and the next beat's.")]
        case RRSequence():
            how = "`rr_sequence` is the intervals from {neighbours} beats before this one to {neighbours} after it."
            known = any(isinstance(other, RRPair) for other in preset.inputs[: preset.inputs.index(spec)])
            return [*([] if known else [_INTERVALS]), _step("rr_sequence", how, neighbours=spec.neighbours)]
        case Segments():
            return [_EXCERPT, *_cleaning(spec.fs_hz, denoise=True), _INTERVALS, *_segments(spec)]
        case SignalWindow():
            return _signal_windows(spec)
        case HolterSignal():
            how = (
                "`signal` is one lead or more, in any unit and either way up, as float32 of shape (batch, samples, "
                "leads), at {to_hz:g} Hz. It lasts 5 s or more, and NaN is a missing sample. Filter and scale nothing, "
                "since the network does that."
            )
            return [_step("resample", how, to_hz=spec.fs_hz)]
        case RawSignal():
            leads = "one lead" if len(preset.leads) == 1 else f"the leads {', '.join(preset.leads)}"
            leads += " in mV, with zeros for an absent one" * (preset.leads == TWELVE_LEADS)
            how = (
                f"`signal` is {leads}, as float32 of shape (strips, samples, {len(preset.leads)}), at {{to_hz:g}} Hz. "
                "Linear interpolation will do: sample k is the recording's value at k / {to_hz:g} s. Filter and scale "
                "nothing, since the network does that."
            )
            return [_step("resample", how, to_hz=spec.fs_hz)]
        case FrontEnd():
            how = (
                "The inputs come from version {version} of the causal front end, which is a program with a memory, "
                "not a formula. Run it with `az.prepare`, or take its C source from `export --format c`."
            )
            return [_step("front_end", how, version=spec.version)]


_EXCERPT = _step(
    "excerpt",
    "Group the beats by the piece of {piece_s} s that holds their R peak. For each group, take the signal from "
    "{margin_s} s before its first R peak to {margin_s} s after its last, as far as there is any. Each lead of that "
    "excerpt goes through the next steps on its own.",
    piece_s=inputs.EXCERPT_S,
    margin_s=inputs.MARGIN_S,
)
_INTERVALS = _step(
    "intervals",
    "A beat's interval is the time in seconds since the R peak before it. For the first beat, across a gap and "
    "past the ends of the recording, use the median of the known intervals, or 1 if none is known.",
)


def _cleaning(fs_hz: float, denoise: bool) -> list[Step]:
    levels, shortest = cleaning.wavelet_levels(fs_hz)
    wavelets = _step(
        "denoise",
        "Decompose with the wavelet {wavelet} to {levels} levels, with symmetric edges (pywt.wavedec). A signal of "
        "under {shortest} samples is first mirrored at its end to that length. Set the approximation to zero. "
        "Soft-threshold the {thresholded} finest levels at median(|finest level|) / 0.6745 * sqrt(2 ln n), where n is "
        "the signal's own length. Reconstruct, and keep the first n samples.",
        wavelet=cleaning.WAVELET,
        levels=levels,
        shortest=shortest,
        thresholded=cleaning.NOISY_LEVELS,
    )
    return [
        _step("bridge", "Bridge missing samples with straight lines."),
        _step("centre", "Subtract the median."),
        _step(
            "resample",
            'Resample to {to_hz:g} Hz without delay (scipy.signal.resample_poly with padtype="line").',
            to_hz=fs_hz,
        ),
        *([wavelets] if denoise else []),
        _step(
            "scale",
            "Divide by the beat height: the median of maximum minus minimum over consecutive whole pieces of "
            "{piece_s} s, leaving out those below {flat_below} of the highest. So the input has no unit; it is not mV.",
            piece_s=cleaning.HEIGHT_PIECE_S,
            flat_below=cleaning.FLAT_BELOW,
        ),
    ]


def _beat_window(spec: BeatWindow) -> list[Step]:
    z_score = _step("z_score", "Subtract the whole excerpt's mean, and divide by its standard deviation.")
    window = _step(
        "window",
        "`beat` is the {before} samples before the sample nearest the R peak, and the {after} from that one on, with "
        "one column for each lead. Past the excerpt's ends, repeat the end sample.",
        before=spec.before,
        after=spec.after,
    )
    level = _step("level", "Subtract from each column of `beat` its own median.")
    return [*([z_score] if spec.z_score else []), window, *([] if spec.denoise else [level])]


def _segments(spec: Segments) -> list[Step]:
    return [
        _step(
            "bounds",
            "Take each beat's Q and S point from its detector: the likeliest in the 0.15 s before R and in the 0.2 s "
            "after it. Round Q, R and S to samples. The segment before Q lasts the beat's interval less the previous "
            "beat's RS and its own QR. The one after S lasts the next interval less its own RS and the next beat's "
            "QR. The first and the last beat count as neighbours. Round both lengths down to samples, and keep them "
            "between one sample and {longest_s:g} s.",
            longest_s=spec.longest_sq_s,
        ),
        _step(
            "pictures",
            "`sq_before`, `qrs` and `sq_after` are pictures of the first segment, of Q to S, and of the last. "
            "Interpolate each at {size} evenly spaced points, ends included, and subtract their median. Divide by "
            "{sq_span} ({qrs_span} for `qrs`), and clip to between -1 and 1. Round to {size} rows, with 1 in row 0 and "
            "-1 in the last. A column is 1 from its own row to that of the column before it, and 0 elsewhere.",
            size=spec.size,
            sq_span=inputs.SQ_SPAN,
            qrs_span=inputs.QRS_SPAN,
        ),
        _step(
            "sequence",
            "`sequence` is the samples from the first segment's start up to the last one's end, at float16 precision, "
            "then zeros up to {length} values.",
            length=spec.sequence_length,
        ),
        _step("lengths", "`lengths` is the first segment, Q to S, the last segment, and Q to R, in seconds."),
    ]


def _signal_windows(spec: SignalWindow) -> list[Step]:
    return [
        _step(
            "pieces",
            "Take one lead in pieces of {piece_s} s, with {margin_s} s more on either side, as far as there is any.",
            piece_s=inputs.EXCERPT_S,
            margin_s=inputs.PIECE_OVERLAP_S,
        ),
        *_cleaning(spec.fs_hz, denoise=True),
        _step(
            "windows",
            "`signal` is a window of {length} samples. Drop the outputs for its first and last {edge} samples, and "
            "let the windows overlap so that the rest join up. Past the ends, repeat the end sample.",
            length=spec.length,
            edge=spec.edge,
        ),
    ]
