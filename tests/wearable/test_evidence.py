"""From logits to episodes."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.wearable.evidence import BeatEvidence, VentricularEvidence


def af(*stretches, pieces=1, vf_at=None):
    """The episodes, beat times and suspicions for (seconds, logit) stretches with a beat each second."""
    logits = np.concatenate([np.full(seconds, float(logit)) for seconds, logit in stretches])
    time_s, evidence = np.arange(len(logits)) + 0.5, BeatEvidence()
    parts = zip(*(np.array_split(each, pieces) for each in (time_s, logits, time_s // 1 == vf_at)), strict=True)
    suspected = np.concatenate([evidence.follow(*part) for part in parts])
    evidence.finish(len(logits))
    return evidence.take(), time_s, suspected


def spans(episodes):
    return [(round(episode.start_s + 0.1), round(episode.end_s + 0.1)) for episode in episodes]


def test_an_episode_has_the_edges_of_its_logits():
    [episode] = af((100, -4), (60, 4), (100, -4))[0]
    assert (episode.kind, spans([episode])) == ("AF", [(100, 160)])
    assert episode.confidence == pytest.approx(1 / (1 + np.exp(-4)))


def test_under_30_s_is_no_episode_but_in_a_strip():
    assert not af((100, -4), (25, 4), (100, -4))[0]
    assert spans(af((20, 4))[0]) == [(0, 20)]
    assert not af((22, -4), (8, 4))[0]


def test_a_dip_or_a_little_noise_does_not_split_an_episode():
    assert spans(af((60, 4), (6, -4), (60, 4), (20, np.nan), (60, 4))[0]) == [(0, 206)]
    assert len(af((60, 4), (300, np.nan), (60, 4))[0]) == 2


def test_vf_ends_an_af_episode():
    assert len(af((120, 4), vf_at=60)[0]) == 2


@given(st.lists(st.tuples(st.integers(1, 60), st.floats(-6, 6) | st.just(np.nan)), min_size=1, max_size=25))
def test_episodes_are_long_apart_suspected_throughout_and_the_same_in_pieces(stretches):
    episodes, time_s, suspected = af((80, -4), *stretches)
    assert episodes == af((80, -4), *stretches, pieces=7)[0]
    assert all(first.end_s < second.start_s for first, second in pairwise(episodes))
    for episode in episodes:
        assert episode.end_s - episode.start_s >= 30
        assert suspected[(time_s >= episode.start_s) & (time_s <= episode.end_s)].all()


@given(st.lists(st.floats(-8, 8), min_size=1, max_size=120))
def test_each_second_in_which_vf_was_suspected_is_in_an_episode_or_dismissed(logits):
    evidence, seconds = VentricularEvidence(), np.arange(len(logits))
    suspected, _ = evidence.follow(seconds, np.array(logits), len(logits))
    evidence.finish()
    inside = [second for episode in evidence.take() for second in range(int(episode.start_s), int(episode.end_s))]
    assert sorted([*inside, *evidence.take_dismissed()]) == seconds[suspected].tolist()
