from dataclasses import replace

import numpy as np
import pytest

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.report.picture import write_picture


def trace_mm(beats):
    return beats.plot().axes[0].lines[0].get_ydata()


def test_labels_stand_over_their_beats(make_beats):
    (axes,) = make_beats("NNVSNNN").plot(start_s=2, duration_s=3).axes
    assert [(t.get_position()[0], t.get_text()) for t in axes.texts] == [(2.5, "V"), (3.5, "S"), (4.5, "N")]
    time_s, height_mm = axes.lines[0].get_data()
    assert time_s[np.argmax(height_mm)] % 1 == 0.5


def test_the_paper_is_25_mm_per_second_and_10_mm_per_millivolt(make_beats):
    figure = make_beats("N" * 10).plot()
    origin, corner = figure.axes[0].transData.transform([(0, 0), (1, np.ptp(trace_mm(make_beats("NN"))))])
    np.testing.assert_allclose((corner - origin) / figure.dpi * 25.4, (25, 10))


@pytest.mark.parametrize(("unit", "factor"), [("uV", 1e3), ("µV", 1e3), ("V", 1e-3)])
def test_unit_and_offset_do_not_change_the_trace(make_beats, unit, factor):
    other = make_beats("NN", unit=unit, change=lambda mv: (mv + 300) * factor)
    np.testing.assert_allclose(trace_mm(other), trace_mm(make_beats("NN")))


@pytest.mark.parametrize("unit", ["", "mV"])
@pytest.mark.parametrize("factor", [1e-6, 4096])
def test_any_amplitude_fits_the_paper_and_the_scale_is_true(make_beats, unit, factor):
    beats = make_beats("NN", unit=unit, change=lambda mv: mv * factor)
    spike_mm, scale = np.ptp(trace_mm(beats)), beats.plot().axes[0].get_xlabel()
    assert 5 <= spike_mm < 30
    assert (f"{5 * factor / spike_mm:.3g} mV" if unit else "not calibrated") in scale


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_flat_or_missing_signal(make_beats, value):
    beats = make_beats("---", change=lambda mv: np.full_like(mv, value), gaps_s=[(0, 3)])
    assert [text.get_text().strip() for text in beats.plot().axes[0].texts] == ["missing or flat"]


def test_a_long_stretch_wraps_and_stops_with_the_recording(make_beats):
    figure = make_beats("N" * 25).plot(duration_s=1000)
    assert [axes.get_xlim() for axes in figure.axes] == [(0, 10), (10, 20), (20, 25)]


def test_a_notebook_gets_one_image(make_beats):
    formatters = pytest.importorskip("IPython.core.formatters")
    figure = make_beats("NV").plot()
    assert "image/png" in formatters.DisplayFormatter().format(figure)[0]
    assert figure.canvas.manager is None  # pyplot, which would show it again, does not know it


@pytest.mark.filterwarnings("error")
def test_names_are_text_not_mathtext(make_beats, tmp_path):
    write_picture(make_beats("NV", name=r"$\nope{$ 心电 caf" + "\udce9"), tmp_path / "new" / "beats.png")
    assert (tmp_path / "new" / "beats.png").read_bytes().startswith(b"\x89PNG")


def test_bad_input(make_beats, tmp_path):
    beats = make_beats("N" * 700)
    for start_s in (-1, 700, np.nan):
        with pytest.raises(InputError, match="outside the recording"):
            beats.plot(start_s)
    for duration_s in (0, 601, np.nan):
        with pytest.raises(InputError, match="at most 600 s"):
            beats.plot(0, duration_s)
    with pytest.raises(InputError, match="no recording"):
        replace(beats, recording=None).plot()
    with pytest.raises(InputError, match=r"\.png"):
        write_picture(beats, tmp_path / "beats.docx")
    assert not list(tmp_path.iterdir())


def test_leads_are_stacked_and_episodes_marked(make_beats):
    signal_mv = np.tile([[0, 0, 0], [1, 4, 0]], (200, 1))
    recording = replace(read(signal_mv, 100), leads=("II", "V1", "V5"), units=("mV",) * 3)
    beats = make_beats("----", episodes=[("VF", 1, 9)], looked_for=("VF",))
    figure = replace(beats, recording=recording, other_channels=(1,)).plot()
    upper, lower = (line.get_ydata() for line in figure.axes[0].lines)
    assert (np.ptp(upper), np.ptp(lower)) == (10, 20) and lower.max() < upper.min()
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert texts == ["II (square: 0.5 mV)", "V1 (square: 1 mV)", "VF"]
    assert figure.texts[0].get_text() == "Episodes in the recording: AF not looked for, VF 1"
