"""holternet: raw ECG in; each beat's time and class, and each second's rhythm, out. Built-in layers only.

    signal -> front end -> detector -> a slot for each beat -> labeller -> beat_s, beat_class, rhythm

Inside, the lead is the second axis. Every lead goes through the same weights, so there may be any number.
"""

import keras
import numpy as np
from keras import layers, ops
from scipy.signal import firwin

from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.models.raw_signal import is_finite, nonzero
from arrhythmia_zoo.preprocessing.holter import (
    BASELINE,
    BEAT_LAGS,
    BEAT_RHYTHMS,
    BEATS_AFTER,
    BEATS_BEFORE,
    FRAME,
    FRAME_HZ,
    FS_HZ,
    LONGEST_RR_S,
    MEMORY_S,
    QRS,
    SIGNAL_RHYTHMS,
    TRACE_LAGS,
    TRACES,
)

LEVELS = 8
_NEVER = 1e3  # added to a logit, or taken from it
_LATEST_S = 60_000.0  # float16 holds it
_LONGEST_PR_S = 0.47
_P_WAVE, _T_WAVE = slice(4, 42), slice(62, None, 2)  # of a beat's window


def build_holternet(finder: keras.Model | None = None, judge: keras.Model | None = None) -> keras.Model:
    """The whole, around a `detector` and a `labeller`. Those are new unless they are given."""
    signal = keras.Input((None, None), name="signal")
    frames = with_front_end(finder or detector())(_whole_seconds(signal))

    # No two beats lie within three frames, so each such group is one slot. The empty ones go last.
    time_s = ops.relu(_count(frames["peak"]) + 0.5 + frames["offset"]) / FRAME_HZ
    slots = -layers.MaxPooling1D(3, padding="same")(-ops.where(frames["peak"] > 0.5, time_s, _LATEST_S))
    time_s = ops.expand_dims(ops.sort(slots[..., 0], axis=1), -1)
    used = ops.cast(ops.less(time_s, _LATEST_S), "float32")
    rr_s = ops.minimum(time_s - _shifted(time_s, 1) + LONGEST_RR_S * (1 - used * _shifted(used, 1)), LONGEST_RR_S)
    time_s *= used
    frame, trace = time_s * FRAME_HZ - 0.5, ops.expand_dims(_across(frames["trace"]), -1)
    traces = _windows(trace, frame, TRACE_LAGS)
    logits = (judge or labeller())({
        "wave": _windows(frames["ecg"], time_s * FS_HZ, BEAT_LAGS),
        "weight": _windows(frames["weight"], frame, np.arange(1)),
        "trace": ops.concatenate([traces[:, row] for row in range(TRACES)], -1),
        "rr_s": rr_s,
    })  # fmt: skip

    # A second has the rhythm of the beat that ends its interval, unless the signal says otherwise.
    of_signal = frames["rhythm"]
    so_far = ops.cumsum(frames["peak"], axis=1)
    following = ops.relu(ops.minimum(so_far[:, FRAME_HZ // 2 - 1 :: FRAME_HZ], so_far[:, -1:] - 1))
    of_beats = ops.take_along_axis(ops.sigmoid(logits["rhythm"]) * used, ops.cast(following, "int32"), axis=1)
    kinds = ops.concatenate([of_signal, of_beats * (1 - ops.max(of_signal, -1, keepdims=True))], -1)
    outputs = {
        "beat_s": (time_s + (used - 1))[..., 0],
        "beat_class": ops.softmax(logits["beat_class"]) * used,
        "rhythm": ops.concatenate([1 - ops.max(kinds, -1, keepdims=True), kinds], -1),
    }
    return keras.Model(signal, {name: layers.Identity(name=name)(x) for name, x in outputs.items()}, name="holternet")


def front_end() -> keras.Model:
    """Fixed filters. It gives the ECG, the same in units of its height, and how that height compares with earlier."""
    signal = keras.Input((None, None, FRAME), name="signal")  # leads, frames, samples
    is_known = is_finite(signal)
    known, x = ops.cast(is_known, "float32"), ops.where(is_known, signal, 0.0)
    share, mean = (ops.mean(each, axis=-1, keepdims=True) for each in (known, x))
    baseline = _mean(_mean(mean, 11), 11) / nonzero(_mean(_mean(share, 11), 11))
    slope = _padded(baseline[:, :, 2:] - baseline[:, :, :-2], 1, 1)
    x = (x - baseline - slope * np.linspace(-7 / 32, 7 / 32, FRAME, dtype="float32")) * known
    low_pass = layers.Conv2D(FRAME, (1, 3), padding="same", use_bias=False, trainable=False, name="low_pass")
    ecg = low_pass(x)
    low_pass.set_weights([_low_pass_kernel()])
    hum = x - ecg

    # Twice a second from here. A height lasts if it does for 2 s, and is remembered for a minute.
    share, baseline = _mean(share, 8, 8), _mean(baseline, 8, 8)
    peak = _max(ops.max(_max(ops.abs(ecg), 8, 8), axis=-1, keepdims=True) + 4e-6 * ops.abs(baseline), 5)
    height, lasting = _mean(peak, 3), -_max(-peak, 9)
    past, coming = (
        _max(_padded(lasting, *reach), sum(reach) + 1, padding="valid") for reach in ((2 * MEMORY_S, 0), (0, 16))
    )
    scale, usual = nonzero(height + 0.05 * past), nonzero(ops.maximum(past, 0.05 * height))

    def earlier(values: Tensor) -> Tensor:
        sums, counts = (_mean(_padded(each, 63, 0), 64, padding="valid") for each in (values * share, share))
        return sums / nonzero(counts)

    wander = ops.abs(baseline - _mean(baseline * share, 5) / nonzero(_mean(share, 5))) * share
    humming = ops.mean(_mean(ops.abs(hum), 8, 8), axis=-1, keepdims=True)
    sizes = [ops.abs(baseline - earlier(baseline)) * share, *(10 * each for each in (wander, humming))]
    sizes += [earlier(each) for each in sizes[1:]]
    levels = [ops.log(ops.minimum(height / nonzero(each), 4.0) + 0.003) / 2 for each in (usual, coming)]
    levels += [*(ops.log(1.0 + ops.minimum(each / usual, 50.0)) for each in sizes), share]
    scaled = ops.concatenate([ecg, hum], -1) / _stretched(scale, 8, "bilinear")
    outputs = {"ecg": ecg, "scaled": ops.clip(scaled, -3.0, 3.0), "levels": ops.concatenate(levels, -1)}
    return keras.Model(signal, outputs, name="front_end")


def detector(widths: tuple[int, int, int] = (24, 48, 64)) -> keras.Model:
    """A U-Net over each lead. A frame gets a beat's logit and offset, and logits of a P wave and `SIGNAL_RHYTHMS`."""
    scaled = keras.Input((None, None, 2 * FRAME), name="scaled")
    levels = keras.Input((None, None, LEVELS), name="levels")
    frames = _residual(_with(_conv(_conv(_compressed(scaled), 32, 3), widths[0], 3), levels, 8), 3, 3)
    quarters = _residual(_with(_conv(frames, widths[1], 6, 4), levels, 2), 3, 3)
    seconds = _residual(_conv(quarters, widths[2], 4, 4), 5, 5)
    quarters = _residual(_with(quarters, seconds, 4), 3)
    frames = _residual(_with(frames, quarters, 4), 5, 3)

    # The leads vote, each with a weight of its own. A missing one has next to none.
    votes, say = (layers.Dense(3 + len(SIGNAL_RHYTHMS), name=name)(frames) for name in ("votes", "say"))
    weight = (ops.sigmoid(say) + 1e-4) * _stretched(levels[..., -1:] + 1e-4, 8)
    weight /= ops.sum(weight, axis=1, keepdims=True)
    outputs = {"logits": ops.sum(votes * weight, axis=1), "weight": weight[..., :1]}
    return keras.Model({"scaled": scaled, "levels": levels}, outputs, name="u_net")


def labeller(width: int = 48, blocks: int = 3) -> keras.Model:
    """Each beat beside the usual one and those most like it; then what its neighbours say. It gives logits."""
    wave, weight = keras.Input((None, None, len(BEAT_LAGS)), name="wave"), keras.Input((None, None, 1), name="weight")
    trace, rr_s = keras.Input((None, TRACES * len(TRACE_LAGS)), name="trace"), keras.Input((None, 1), name="rr_s")
    inputs = {"wave": wave, "weight": weight, "trace": trace, "rr_s": rr_s}

    # Pairs of beats: how far apart they are, and how alike.
    linked = ops.cast(ops.less(rr_s, LONGEST_RR_S), "float32")
    ahead, ahead_s = (_across(each) - each for each in (_count(rr_s), ops.cumsum(rr_s, axis=1)))
    beyond = ops.maximum(ops.maximum(ahead - BEATS_AFTER, -BEATS_BEFORE - ahead), ops.abs(ahead_s) - LONGEST_RR_S + 1)
    distance = ops.log(1.0 + ops.abs(ahead))
    near = -_NEVER * ops.clip(beyond, 0.0, 1.0) - ops.abs(ahead) / 24
    qrs, p_wave = _centred(wave[..., QRS]), _centred(wave[..., 12:40])
    size = _norm(qrs)
    # Every lead counts for something, since a V beat may show in only one.
    share = (weight + 0.2) * ops.cast(ops.greater(size, 0.0), "float32")
    share = share / nonzero(ops.sum(share, axis=1, keepdims=True))
    like_qrs, like_p = (ops.sum(_likeness(each) * share, axis=1) for each in (qrs, p_wave))

    around = ops.softmax(near)
    timing = _timing(rr_s, linked, around, ahead)
    company = ops.sum(around * ops.exp(8.0 * (like_qrs - 1.0)), axis=-1, keepdims=True)
    sharpness = ops.sum(_norm(qrs[..., 1:] - qrs[..., :-1]) / nonzero(size) * share, axis=1)
    shape = [ops.log(company + 0.01), 4.0 * (sharpness - ops.matmul(around, sharpness))]
    clues = ops.concatenate([timing, *shape, _conduction(trace, rr_s, linked, around)], -1)
    is_usual = layers.Dense(1, name="is_usual")(_dense(clues, 16))
    usual_ones = ops.softmax(near + _across(is_usual + 2.0 * ops.log(company + 0.01)))
    alike_ones = ops.softmax(near + 25.0 * like_qrs + 2.0 * like_p)

    # Each lead of each beat, in units of the usual beat and the same way up.
    level = wave - ops.mean(wave[..., BASELINE], axis=-1, keepdims=True)
    usual, alike = (ops.matmul(ops.expand_dims(each, 1), level) for each in (usual_ones, alike_ones))
    unit = nonzero(ops.matmul(ops.expand_dims(usual_ones, 1), size))
    skew = ops.sum(ops.square(usual[..., QRS] / unit) * usual[..., QRS], axis=-1, keepdims=True)
    gain = (2.0 * ops.cast(ops.greater(skew, 0.0), "float32") - 1.0) * 3.0 / unit
    views = [_compressed(each * gain) for each in (level, usual, level - usual, alike - usual)]
    parts = [
        _dense(ops.concatenate([view[..., part] for view in views], -1), units, name)
        for name, part, units in (("p_wave", _P_WAVE, 48), ("qrs", QRS, 64), ("t_wave", _T_WAVE, 16))
    ]
    fits = [_cosine(_centred(each[..., part]), own) for each in (usual, alike) for part, own in
            ((QRS, qrs), (slice(12, 40), p_wave))]  # fmt: skip
    measures = [*fits, ops.log(1.02 - fits[0]) / 2, ops.log(ops.minimum(size / unit, 20.0) + 0.05), weight]
    leads = _dense(_dense(ops.concatenate([*parts, *measures], -1), 96), width)
    strongest = ops.max(leads * ops.cast(ops.greater(share, 0.0), "float32"), axis=1)
    seen = [strongest, ops.sum(leads * share, axis=1), _dense(clues, 48), _dense(trace, 48)]
    x = layers.Dense(width, name="beat")(ops.concatenate(seen, -1))

    for _ in range(blocks):
        x = _with_neighbours(x, linked)
        x = _with_attention(x, near, [5.0 * like_qrs, 2.0 * like_p, distance])
    x = layers.LayerNormalization(name="features")(_with_neighbours(x, linked))
    outputs = {
        "features": x,
        "beat_class": layers.Dense(len(AAMI.names), name="class_logits")(x),
        "rhythm": layers.Dense(len(BEAT_RHYTHMS), name="rhythm_logits")(x),
    }
    return keras.Model(inputs, outputs, name="labeller")


def with_front_end(finder: keras.Model) -> keras.Model:
    """The first half: from whole seconds of signal to all that `preprocessing.holter` reads."""
    signal = keras.Input((None, None, FRAME), name="signal")
    filtered = front_end()(signal)
    found = finder({"scaled": filtered["scaled"], "levels": filtered["levels"]})
    logit, offset, shares = found["logits"][..., :1], found["logits"][..., 1:2], ops.sigmoid(found["logits"][..., 2:])
    is_peak = ops.greater_equal(logit, ops.maximum(layers.MaxPooling1D(5, 1, "same")(logit), 0.0))
    outputs = {
        "ecg": filtered["ecg"],
        "peak": ops.cast(is_peak, "float32"),
        "offset": ops.clip(offset, -1.0, 1.0),
        "weight": found["weight"],
        "trace": ops.concatenate(
            [ops.sigmoid(logit), shares[..., :1], ops.maximum(shares[..., 1:2], shares[..., 2:3])], -1
        ),
        "rhythm": layers.AveragePooling1D(FRAME_HZ)(shares[..., 1:]),
    }
    return keras.Model(signal, outputs, name="detector")


def _whole_seconds(signal: Tensor) -> Tensor:
    """In frames, with the leads first, and missing samples up to the end of the last second."""
    x = ops.expand_dims(_across(signal), -1)
    x, present = (_padded(each, 0, FS_HZ - 1) for each in (x, ops.ones_like(x)))
    frame = _count(_stretched(_mean(present[:1, :1], FS_HZ, FS_HZ, "valid"), FRAME_HZ), axis=2)[0, 0]
    return ops.take((x / present)[..., 0], FRAME * ops.cast(frame, "int32") + np.arange(FRAME, dtype="int32"), axis=2)


def _windows(rows: Tensor, at: Tensor, lags: np.ndarray) -> Tensor:
    """From (batch, rows, frames, samples) and (batch, slots, 1) to (batch, rows, slots, lags), read between samples."""
    rows = _padded(rows, len(TRACE_LAGS), len(TRACE_LAGS))
    ones, margin = _whole_ones(rows[:, :, :1, :1]), len(TRACE_LAGS) * rows.shape[-1]
    number = _count(ones, axis=0) * ops.sum(ones, axis=1, keepdims=True) + _count(ones, axis=1)
    first = number * ops.sum(_whole_ones(rows[:1, :1]), axis=(2, 3), keepdims=True)
    at = ops.expand_dims(at, 1)
    # Subtracted, since Keras 3.10 adds a vector along the rows if it happens to be as long.
    index = first + ops.cast(ops.floor(at), "int32") - (-np.r_[lags, lags[-1] + 1] - margin).astype("int32")
    cut = ops.take(ops.reshape(rows, (-1,)), index, axis=0)
    return cut[..., :-1] + (cut[..., 1:] - cut[..., :-1]) * (at - ops.floor(at))


def _whole_ones(x: Tensor) -> Tensor:
    """Keras 3.10 forgets the ``dtype`` of `ones_like` when it loads a file."""
    return ops.cast(ops.ones_like(x), "int32")


def _count(x: Tensor, axis: int = 1) -> Tensor:
    """0, 1, 2 and so on along an axis."""
    return ops.cumsum(ops.ones_like(x), axis=axis) - 1


def _timing(rr_s: Tensor, linked: Tensor, around: Tensor, ahead: Tensor) -> Tensor:
    """The intervals near a beat, against each other and against the usual one; and how irregular they are."""
    log_rr = ops.log(ops.clip(rr_s, 0.2, 4.0))
    usual = ops.matmul(around, log_rr * linked) / nonzero(ops.matmul(around, linked))
    own = (log_rr - usual) * linked
    step = (log_rr - _shifted(log_rr, 1)) * linked * _shifted(linked, 1)
    # Bigeminy and trigeminy are regular from cycle to cycle, where AF is not.
    cycles = [step, step + _shifted(step, 1), step + _shifted(step, 1) + _shifted(step, 2)]
    jitters = ops.matmul(around, ops.sqrt(ops.abs(ops.concatenate(cycles, -1)) + 1e-4))
    jitter = jitters[..., :1]
    steps = [_shifted(step, by) for by in (2, 1, 0, -1, -2)]
    surprises = [ops.tanh(each / (8.0 * ops.square(jitter) + 0.02)) for each in steps[2:4]]
    near = [3.0 * _shifted(own, by) for by in (2, 1, 0, -1, -2)]
    fine = [ops.tanh(8.0 * each) for each in steps]
    # A sinus rate climbs and falls, where a re-entrant one stays.
    weighted = around * (ahead - ops.sum(around * ahead, axis=-1, keepdims=True))
    trend = ops.tanh(2.0 * ops.matmul(weighted, log_rr * linked + usual * (1 - linked)))
    rates = [trend, ops.abs(trend), 2.0 * usual, 2.0 * log_rr * linked, 4.0 * jitters, linked, _shifted(linked, -1)]
    return ops.concatenate([*near, *fine, *surprises, *rates], -1)


def _conduction(trace: Tensor, rr_s: Tensor, linked: Tensor, around: Tensor) -> Tensor:
    """Of the P waves since the last beat: whether one leads this beat, by how much, and whether one led none."""
    before_s = (-TRACE_LAGS / FRAME_HZ).astype("float32")
    since = ops.clip((rr_s - (before_s + 0.15)) * FRAME_HZ, 0.0, 1.0) * (before_s > 0).astype("float32")
    p_waves = trace[..., len(TRACE_LAGS) : 2 * len(TRACE_LAGS)] * since
    leading = p_waves * (before_s < _LONGEST_PR_S).astype("float32")
    led, blocked = (ops.max(each, axis=-1, keepdims=True) for each in (leading, (p_waves - leading) * linked))
    count, moment, mass = (
        ops.sum(each, axis=-1, keepdims=True) for each in (p_waves, leading * leading * before_s, leading * leading)
    )
    pr_s = moment / (mass + 1e-3)
    usual = ops.matmul(around, ops.concatenate([led, blocked, led * pr_s], -1))
    longer_s = pr_s - usual[..., 2:] / (usual[..., :1] + 1e-3), (pr_s - _shifted(pr_s, 1)) * _shifted(led, 1) * linked
    changes = [led - usual[..., :1], *(led * ops.tanh(20.0 * each) for each in longer_s)]
    return 3.0 * ops.concatenate([led, blocked, count / 4, 2.0 * pr_s * led, usual[..., :2], *changes], -1)


def _with_neighbours(x: Tensor, linked: Tensor) -> Tensor:
    normed = layers.LayerNormalization()(x)
    three = ops.concatenate([_shifted(normed, 1) * linked, normed, _shifted(normed * linked, -1)], -1)
    return x + layers.Dense(x.shape[-1])(_dense(three, x.shape[-1]))


def _with_attention(x: Tensor, near: Tensor, pairs: list[Tensor], heads: int = 2) -> Tensor:
    """Each beat says what it looks for in the others, and how much their likeness and distance count."""
    normed, heard = layers.LayerNormalization()(x), []
    for _ in range(heads):
        query, key, value, counts = (layers.Dense(size)(normed) for size in (8, 8, x.shape[-1] // heads, len(pairs)))
        logits = near + ops.matmul(query / 4, _across(key))
        for index, pair in enumerate(pairs):
            logits = logits + 0.5 * counts[..., index : index + 1] * pair
        heard.append(ops.matmul(ops.softmax(logits), value))
    return x + layers.Dense(x.shape[-1])(ops.concatenate(heard, -1))


def _low_pass_kernel() -> np.ndarray:
    """A filter to 40 Hz that leaves nothing at 50 and 60 Hz, from three frames to the middle one."""
    taps, mains = firwin(15, 40, fs=FS_HZ), np.cos(np.outer([50, 60], np.arange(-7, 8)) * 2 * np.pi / FS_HZ)
    taps -= np.linalg.pinv(mains) @ mains @ taps
    lags = np.arange(-FRAME, 2 * FRAME)[:, None] - np.arange(FRAME)
    return np.pad(taps / taps.sum(), FRAME)[lags + FRAME + 7].reshape(1, 3, FRAME, FRAME)


def _compressed(x: Tensor) -> Tensor:
    """So that a P wave is not lost beside a QRS."""
    return x * ops.rsqrt(ops.abs(x) + 0.04)


def _conv(x: Tensor, filters: int, kernel: int, stride: int = 1) -> Tensor:
    return layers.Conv2D(filters, (1, kernel), (1, stride), "same", activation="relu", kernel_initializer="he_normal")(
        x
    )


def _residual(x: Tensor, *kernels: int) -> Tensor:
    for kernel in kernels:  # with `relu` here, TensorFlow tries to fuse the sum away, and logs an error
        x = x + layers.Conv2D(x.shape[-1], (1, kernel), padding="same")(ops.maximum(x, 0.0))
    return ops.relu(x)


def _with(x: Tensor, coarse: Tensor, times: int) -> Tensor:
    return x + _stretched(layers.Dense(x.shape[-1])(coarse), times)


def _dense(x: Tensor, units: int, name: str | None = None) -> Tensor:
    return layers.Dense(units, activation="relu", name=name)(x)


def _mean(x: Tensor, size: int, stride: int = 1, padding: str = "same") -> Tensor:
    return layers.AveragePooling2D((1, size), (1, stride), padding)(x)


def _max(x: Tensor, size: int, stride: int = 1, padding: str = "same") -> Tensor:
    return layers.MaxPooling2D((1, size), (1, stride), padding)(x)


def _padded(x: Tensor, before: int, after: int) -> Tensor:
    return layers.ZeroPadding2D(((0, 0), (before, after)))(x)


def _stretched(x: Tensor, times: int, interpolation: str = "nearest") -> Tensor:
    return layers.UpSampling2D((1, times), interpolation=interpolation)(x)


def _shifted(x: Tensor, by: int) -> Tensor:
    """For each beat, the value of that many beats before it."""
    if not by:
        return x
    return ops.pad(x[:, :-by] if by > 0 else x[:, -by:], ((0, 0), (max(by, 0), max(-by, 0)), (0, 0)))


def _across(x: Tensor) -> Tensor:
    return ops.swapaxes(x, -1, -2)


def _centred(x: Tensor) -> Tensor:
    return x - ops.mean(x, axis=-1, keepdims=True)


def _norm(x: Tensor) -> Tensor:
    return ops.sqrt(ops.sum(ops.square(x), axis=-1, keepdims=True))


def _likeness(x: Tensor) -> Tensor:
    unit = x / nonzero(_norm(x))
    return ops.matmul(unit, _across(unit))


def _cosine(x: Tensor, y: Tensor) -> Tensor:
    x, y = (each * ops.rsqrt(nonzero(ops.sum(ops.square(each), axis=-1, keepdims=True))) for each in (x, y))
    return ops.sum(x * y, axis=-1, keepdims=True)
