"""Following the steps in ``model.json``, with none of the package's preprocessing, gives what `classify` gives."""

import json
from fractions import Fraction

import numpy as np
import pytest
import pywt
from scipy.signal import find_peaks, resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.inference.delineation import delineate
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.preprocessing.inputs import BeatWindow, RRPair, RRSequence, Segments, SignalWindow
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.preprocessing_text import preprocessing_steps
from arrhythmia_zoo.zoo.presets import SHIPPED

FS_HZ = 250
BY_FORMULA = BeatWindow | RRPair | RRSequence | Segments
PAPERS = [preset.name for preset in SHIPPED if isinstance(preset.inputs[0], BY_FORMULA)]


class Reader:
    """One method for each step, written from its words."""

    def __init__(self, name, signal, r=None, q=None, s=None):
        self.x, self.r, self.q, self.s, self.start, self.inputs = signal, r, q, s, 0, {}
        for step in json.loads((az.model_path(name) / "model.json").read_text())["preprocessing"]:
            assert step.pop("how") in (az.model_path(name) / "README.md").read_text(encoding="utf-8")
            getattr(self, step.pop("step"))(**step)

    def each_lead(self, change):
        self.x = np.stack([change(lead) for lead in self.x.T], axis=1)

    def at(self, points):
        return np.rint((points - self.start) * self.rate / FS_HZ).astype(int)

    def pieces(self, piece_s, margin_s):
        assert len(self.x) < piece_s * FS_HZ

    def excerpt(self, piece_s, margin_s):
        self.pieces(piece_s, margin_s)
        self.start = max(self.r[0] - margin_s * FS_HZ, 0)
        self.x = self.x[self.start : self.r[-1] + margin_s * FS_HZ]

    def bridge(self):
        time = np.arange(len(self.x))
        self.each_lead(lambda x: np.interp(time, time[np.isfinite(x)], x[np.isfinite(x)]))

    def centre(self):
        self.x = self.x - np.median(self.x, axis=0)

    def resample(self, to_hz):
        self.x, self.rate = resample_poly(self.x, *(Fraction(to_hz) / FS_HZ).as_integer_ratio(), padtype="line"), to_hz

    def denoise(self, wavelet, levels, shortest, thresholded):
        def one(x):
            bands = pywt.wavedec(np.pad(x, (0, max(shortest - len(x), 0)), "symmetric"), wavelet, level=levels)
            limit = np.median(np.abs(bands[-1])) / 0.6745 * np.sqrt(2 * np.log(len(x)))
            finest = [pywt.threshold(band, limit, "soft") for band in bands[-thresholded:]]
            return pywt.waverec([0 * bands[0], *bands[1:-thresholded], *finest], wavelet)[: len(x)]

        self.each_lead(one)

    def scale(self, piece_s, flat_below):
        def one(x):
            size = int(piece_s * self.rate)
            heights = np.array([np.ptp(x[at : at + size]) for at in range(0, len(x) - size + 1, size)])
            return x / np.median(heights[heights >= flat_below * heights.max()])

        self.each_lead(one)

    def z_score(self):
        self.x = (self.x - self.x.mean(axis=0)) / self.x.std(axis=0)

    def window(self, before, after):
        padded = np.pad(self.x, ((before, after), (0, 0)), "edge")
        self.inputs["beat"] = np.stack([padded[r : r + before + after] for r in self.at(self.r)])

    def level(self):
        self.inputs["beat"] -= np.median(self.inputs["beat"], axis=1, keepdims=True)

    def intervals(self):
        known = dict(enumerate(np.diff(self.r) / FS_HZ, 1))
        self.rr = lambda beat: known.get(beat, np.median(list(known.values())))

    def around(self, first, last):
        return np.array([[self.rr(beat + k) for k in range(first, last + 1)] for beat in range(len(self.r))])

    def rr_pair(self):
        self.inputs["rr"] = self.around(0, 1)

    def rr_sequence(self, neighbours):
        self.inputs["rr_sequence"] = self.around(-neighbours, neighbours)[..., None]

    def bounds(self, longest_s):
        q, r, s = map(self.at, (self.q, self.r, self.s))
        rr, scale = self.around(0, 1) * self.rate, self.rate / FS_HZ
        before = rr[:, 0] - np.roll(self.s - self.r, 1) * scale - (r - q)
        after = rr[:, 1] - np.roll(self.r - self.q, -1) * scale - (s - r)
        before, after = np.clip([before, after], 1, longest_s * self.rate).astype(int)
        self.edges = np.c_[q - before, q, s, s + after]

    def pictures(self, size, sq_span, qrs_span):
        for k, (name, span) in enumerate({"sq_before": sq_span, "qrs": qrs_span, "sq_after": sq_span}.items()):
            self.inputs[name] = np.zeros((len(self.r), size, size, 1))
            for picture, edges in zip(self.inputs[name], self.edges, strict=True):
                y = np.interp(np.linspace(*edges[k : k + 2], size), np.arange(len(self.x)), self.x[:, 0])
                rows = np.rint((1 - np.clip((y - np.median(y)) / span, -1, 1)) / 2 * (size - 1)).astype(int)
                for column in range(size):
                    top, bottom = sorted((rows[column], rows[max(column - 1, 0)]))
                    picture[top : bottom + 1, column] = 1

    def sequence(self, length):
        rows = [self.x[first:last].astype(np.float16) for first, *_, last in self.edges]
        self.inputs["sequence"] = np.stack([np.pad(row, ((0, length - len(row)), (0, 0))) for row in rows])

    def lengths(self):
        self.inputs["lengths"] = np.c_[np.diff(self.edges), self.at(self.r) - self.at(self.q)] / self.rate

    def windows(self, length, edge):
        padded, self.edge = np.pad(self.x, ((edge, length), (0, 0)), "edge"), edge
        self.inputs["signal"] = np.stack([padded[at : at + length] for at in range(0, len(self.x), length - 2 * edge)])


@pytest.fixture(scope="module")
def signal(ecg):
    """A minute of two leads in µV, at another rate than the networks', with an offset and a dropout."""
    signal = 1000 * resample_poly(np.c_[ecg[:21600], ecg[:21600] - np.roll(ecg[:21600], 4)], 25, 36) + 400
    signal[7000:7004] = np.nan
    return signal


@pytest.mark.parametrize("name", [preset.name for preset in SHIPPED if not preset.live])
def test_the_stored_steps_are_todays(name):
    assert open_model(name).manifest["preprocessing"] == preprocessing_steps(open_model(name).preset)


@pytest.mark.parametrize("name", PAPERS)
def test_a_classifiers_steps(name, signal):
    folder = open_model(name)
    signal = signal[:, : len(folder.preset.leads)]
    r = az.classify(signal[:, 0], FS_HZ).sample[45:69]  # from the middle, so that the excerpt is not the whole
    q, _, s = delineate(open_model("qrs_lstm"), az.read(signal, FS_HZ), 0, r)
    inputs = Reader(name, signal, r, q, s).inputs
    assert {key: list(values.shape[1:]) for key, values in inputs.items()} == folder.manifest["tensors"]["inputs"]
    beats = az.classify(signal, FS_HZ, model=name, beats=r, lead=list(range(signal.shape[1])))
    # The runtime takes pictures in a packed form, so those go through Keras.
    predict = az.load_model(name) if "qrs" in inputs else open_network(folder)
    np.testing.assert_allclose(predict(inputs), beats.probabilities, atol=0.01)


@pytest.mark.parametrize("name", [preset.name for preset in SHIPPED if isinstance(preset.inputs[0], SignalWindow)])
def test_a_detectors_steps(name, signal):
    reader = Reader(name, signal[:, :1])
    p = np.concatenate(open_network(open_model(name))(reader.inputs)[:, reader.edge : -reader.edge])[: len(reader.x)]
    found = find_peaks(p[:, 2], height=0.1, distance=0.2 * reader.rate)[0] / reader.rate
    np.testing.assert_allclose(
        found, az.classify(signal[:, 0], FS_HZ, model="ectopynet", detector=name).time_s, atol=1 / FS_HZ
    )
