"""When the atria and the ventricles beat in each rhythm. `build` plays such a script with real waves."""

import math
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.tracks import F, N, Q, S, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.training.sources.holter.excerpt import N_OR_S
from arrhythmia_zoo.training.sources.holter.records import Timing
from arrhythmia_zoo.training.sources.holter.waves import Waves

Shape = IntEnum("Shape", "USUAL ABERRANT VENTRICULAR SECOND_VENTRICULAR FUSED PACED", start=0)
Focus = IntEnum("Focus", "SINUS ECTOPIC SECOND THIRD RETROGRADE", start=0)
_SHORTEST_S = 0.24


class Beat(NamedTuple):
    time_s: float
    aami: int
    shape: Shape


class Script:
    """One heart. Each rhythm below goes on from its last beat, until a given time."""

    def __init__(self, pr_s: float, is_wide: bool, rng: np.random.Generator) -> None:
        self.is_wide = is_wide
        self.rng, self.now_s = rng, -rng.uniform(0.5, 1.5)
        self.beats: list[Beat] = []
        self.p_waves: list[tuple[float, Focus]] = []
        self.spikes_s: list[float] = []
        self.kinds: list[tuple[str, float, float]] = []
        self.flutter_s = 0.0  # the cycle of the atria in AF, or 0 if they fibrillate
        self.rr_s = log_uniform(rng, 0.55, 1.35)
        self.pr_s = pr_s * rng.uniform(0.85, 1.15) + (rng.random() < 0.08) * rng.uniform(0, 0.15)
        self.swing, self._breath, self._drift = log_uniform(rng, 0.003, 0.06), rng.uniform(0.5, 1.8), 0.0
        self._wander, self._phase = log_uniform(rng, 0.003, 0.025), 0.0
        self.v_share = (rng.random() < 0.3) * log_uniform(rng, 0.01, 0.2)
        self._coupling, self._foci = rng.uniform(0.48, 0.82), rng.choice([1, 1, 2])
        self._ectopic_pr = rng.uniform(0.7, 1.25, len(Focus))

    def sinus_s(self) -> float:
        """The sinus node's next interval: breathing, slow drift and a little jitter."""
        step, drift, jitter = self.rng.standard_normal(3)
        self._phase += self._breath + 0.25 * step
        self._drift = 0.97 * self._drift + self._wander * drift
        return self.rr_s * math.exp(self.swing * math.sin(self._phase) + self._drift + 0.007 * jitter)

    def beat(
        self, rr_s: float, aami: int = N, shape: Shape = Shape.USUAL, focus: Focus | None = Focus.SINUS, pr_s: float = 0
    ) -> None:
        self.now_s += max(rr_s, _SHORTEST_S)
        self.beats.append(Beat(self.now_s, aami, shape))
        if focus is not None:
            usual_s = self.pr_s * (self._ectopic_pr[focus] if focus else min(1, 0.55 + 0.7 * rr_s))
            self.p_waves.append((self.now_s - (pr_s or usual_s), focus))

    def v_beat(self, rr_s: float) -> None:
        self.beat(rr_s, V, Shape(Shape.VENTRICULAR + self.rng.integers(self._foci)), None)

    def sinus_beat(self, shape: Shape = Shape.USUAL) -> None:
        self.beat(self.sinus_s(), N, shape)
        if self.rng.random() < self.v_share:
            self.early_v()

    def early_v(self, count: int = 1) -> None:
        """And the sinus beat that follows. The sinus node goes on unseen."""
        due_s, rng = self.now_s + self.sinus_s(), self.rng
        for _ in range(count):
            self.v_beat(max(min(self.rr_s, 0.95) * self._coupling * rng.normal(1, 0.05), 0.3))
        while due_s < self.now_s + 0.42:
            self.p_waves.append((due_s - self.pr_s, Focus.SINUS))
            due_s += self.sinus_s()
        self.beat(due_s - self.now_s)

    def name(self, start_s: float, *kinds: str) -> None:
        self.kinds += [(kind, start_s, self.now_s) for kind in kinds]

    def free_atria(self, start_s: float) -> None:
        """P waves that take no notice of the ventricles."""
        time_s = start_s + self.rng.uniform(0.2, 0.8)
        while time_s < self.now_s:
            self.p_waves.append((time_s, Focus.SINUS))
            time_s += self.sinus_s()


Rhythm = Callable[[Script, float], None]


def random_script(
    shares: Mapping[Rhythm, float],
    duration_s: float,
    patient: Waves,
    timings: Sequence[Timing],
    rng: np.random.Generator,
) -> Script:
    """One rhythm throughout, or spells of it in a sinus rhythm, or two rhythms."""
    script = Script(patient.pr_s, patient.is_wide, rng)
    if timings and _sinus in shares and rng.random() < _RECORDED_SHARE:
        _recorded(script, duration_s, timings[int(rng.integers(len(timings)))])
    main, other = (
        list(each)[rng.choice(len(each), p=np.divide([*each.values()], sum(each.values())))]
        for each in (shares, RHYTHMS | OF_P_WAVES)
    )
    if rng.random() < _THROUGHOUT.get(main, 0.35):
        main(script, duration_s)
    usual, longest_s = other if rng.random() < 0.25 and other is not _exercise else _sinus, rng.choice([10, 25, 40])
    while script.now_s < duration_s:
        usual(script, script.now_s + rng.uniform(2, 18))
        main(script, script.now_s + log_uniform(rng, 2.5, longest_s) + 4 * (main in (_fibrillation, _flutter)))
    return script


def _recorded(script: Script, until_s: float, timing: Timing) -> None:
    """Real timing and labels: around an S beat, around the edge of a fibrillation, or from anywhere."""
    rng, kind = script.rng, script.rng.random()
    around = np.flatnonzero(timing.aami == S if kind < 0.6 else np.diff(timing.in_af))
    centre = rng.choice(around) if kind < 0.7 and len(around) else rng.integers(len(timing.aami))
    rows, foci = slice(first := max(centre - rng.integers(50), 0), first + 200), rng.choice([1, 1, 3])
    script.rr_s = float(np.median(timing.rr_s[rows].clip(0.4, 1.5)))
    for rr_s, aami, in_af in zip(*(each[rows].tolist() for each in vars(timing).values()), strict=True):
        start_s = script.now_s
        if start_s > until_s:
            return
        if aami == V:
            script.v_beat(rr_s)
        else:
            focus = None if in_af else Focus(1 + rng.integers(foci)) if aami == S else Focus.SINUS
            script.beat(script.rr_s if aami == UNLABELLED else rr_s, max(aami, N), focus=focus)
        script.name(start_s, *("AF",) * in_af)


def _sinus(script: Script, until_s: float) -> None:
    while script.now_s < until_s:
        script.sinus_beat()


def _bradycardia(script: Script, until_s: float) -> None:
    script.rr_s = log_uniform(script.rng, 1.3, 2.5)
    _sinus(script, until_s)


def _sinus_pauses(script: Script, until_s: float) -> None:
    """Timed like second-degree block, but the P wave is missing too."""
    rng, between = script.rng, log_uniform(script.rng, 1.5, 12)
    while script.now_s < until_s:
        for _ in range(rng.geometric(1 / between)):
            script.sinus_beat()
        script.beat(script.sinus_s() * rng.choice([2, rng.uniform(1.5, 3.2)]))


def _sinus_arrhythmia(script: Script, until_s: float) -> None:
    """Early beats that are not ectopic: deep breaths, arousals, and pauses of the sinus node."""
    rng, rest_s, aroused = script.rng, script.rr_s, False
    script.swing, depth = log_uniform(rng, 0.02, 0.2), rng.integers(2) * rng.uniform(0.1, 0.35)
    pauses = (rng.random() < 0.3) * rng.uniform(0.02, 0.15)
    while script.now_s < until_s:
        aroused ^= rng.random() < 0.1
        script.rr_s += 0.55 * (rest_s * (1 - depth * aroused) - script.rr_s)
        script.beat(script.sinus_s() * (rng.uniform(1.5, 3) if rng.random() < pauses else 1))


def _exercise(script: Script, until_s: float) -> None:
    """A smooth climb to as much as 200 a minute, its top, or the recovery."""
    rng, shape = script.rng, Shape(script.rng.random() < 0.12)
    fastest_s = 0.48 if shape or script.is_wide else 0.3  # a heart with a bundle branch block is seldom an athlete's
    top_s, turn, jitter = rng.uniform(fastest_s, 0.56), rng.uniform(-80, 200), log_uniform(rng, 0.001, 0.012)
    slopes, number, flat = [log_uniform(rng, 0.0005, 0.006) for _ in range(2)], 0, rng.uniform(0, 70)
    while script.now_s < until_s:
        number += 1
        script.rr_s = min(top_s * math.exp(slopes[number > turn] * max(abs(number - turn) - flat, 0)), 1)
        script.beat(script.rr_s * rng.normal(1, jitter), N, shape)
        if rng.random() < script.v_share / 2:
            script.early_v()


def _bundle_branch_spells(script: Script, until_s: float) -> None:
    """The beats are wide whenever the rate is a little higher, on time and behind their P waves."""
    rng, slow_s = script.rng, script.rr_s
    is_wide, change, rise = rng.random() < 0.5, log_uniform(rng, 0.02, 0.2), rng.uniform(0, 0.12)
    while script.now_s < until_s:
        is_wide ^= rng.random() < change
        script.rr_s += 0.4 * (slow_s * (1 - rise * is_wide) - script.rr_s)
        script.sinus_beat(Shape(int(is_wide)))


def _atrial_ectopy(script: Script, until_s: float) -> None:
    """S beats from rare to dominant: single, in a pattern or in runs, from one focus or from many."""
    rng = script.rng
    run_length = 1 if rng.random() < 0.55 else log_uniform(rng, 1.2, 10)
    between, pattern, foci = log_uniform(rng, 1, 25), rng.choice([0, 0, 0, 0, 0, 1, 1, 2, 3]), rng.choice([1, 1, 3])
    coupling, spread = rng.uniform(0.45, 0.86 if run_length == 1 else 0.75), rng.uniform(0.015, 0.05 * foci)
    pause, aberrant = rng.uniform(1, 1.3 if run_length == 1 else 1.6), (rng.random() < 0.15) * rng.random()
    blocked = (rng.random() < 0.1) * rng.random()
    drift = (rng.random() < 0.3) * 0.04
    if rng.random() < 0.15:  # a long PR beside grouped beats is no Wenckebach either
        script.pr_s = max(script.pr_s, rng.uniform(0.18, 0.3))
    while script.now_s < until_s:
        coupling = np.clip(coupling + rng.normal(0, drift), 0.45, 0.86)
        for _ in range((pattern or rng.geometric(1 / between)) - 1):
            script.sinus_beat()
        if pattern and rng.random() < script.v_share:
            script.early_v(int(rng.integers(1, 3)))
        start_s, count = script.now_s, rng.geometric(1 / run_length)
        if rng.random() < blocked:  # so early that no QRS follows, which is no AV block
            script.p_waves.append((start_s + rng.uniform(0.24, 0.36), Focus.ECTOPIC))
            script.beat(0.4 + script.sinus_s() * pause)
            continue
        for number in range(count):
            rr_s = min(script.rr_s, 1.1) * min(coupling * math.exp(rng.normal(0, spread)), 0.88)
            script.beat(max(rr_s, 0.3), S, Shape(not number and rng.random() < aberrant), Focus(1 + rng.integers(foci)))
        script.name(start_s, *("ectopic atrial",) * int(count > 2 and script.now_s - start_s > 0.6 * count))
        script.beat(script.sinus_s() * max(pause * rng.normal(1, (pause - 1) / 3), 0.97))


def _sick_sinus(script: Script, until_s: float) -> None:
    """The sinus node is so slow that runs of atrial beats at an ordinary rate make most of the rhythm."""
    rng = script.rng
    script.rr_s, fast_s = rng.uniform(1.25, 2.2), rng.uniform(0.5, 0.9)
    run_length, between, jitter = log_uniform(rng, 1.5, 9), log_uniform(rng, 1, 2.5), log_uniform(rng, 0.01, 0.07)
    while script.now_s < until_s:
        start_s, count = script.now_s, rng.geometric(1 / run_length)
        for _ in range(count):
            script.beat(fast_s * rng.normal(1, jitter), S, focus=Focus.ECTOPIC)
        script.name(start_s, *("ectopic atrial",) * int(count > 2 and fast_s > 0.6))
        for _ in range(rng.geometric(1 / between)):
            script.beat(script.sinus_s() * math.exp(abs(rng.normal(0, 0.2))), focus=Focus.SINUS)


def _ventricular_ectopy(script: Script, until_s: float) -> None:
    """Single, in pairs, in a pattern, or so late that they fuse with the sinus beat."""
    rng = script.rng
    between, pattern = log_uniform(rng, 1, 15), rng.choice([0, 0, 0, 1, 1, 2, 3])
    pairs, late = (rng.random(2) < 0.2) * rng.random(2)
    while script.now_s < until_s:
        for _ in range((pattern or rng.geometric(1 / between)) - 1):
            script.beat(script.sinus_s())
        if rng.random() < late:
            early_s = rng.uniform(0, 0.7) * script.pr_s
            kind = (F, Shape.FUSED) if early_s < 0.25 * script.pr_s else (V, Shape.VENTRICULAR)
            script.beat(script.sinus_s() - early_s, *kind, pr_s=script.pr_s - early_s)
            script.beat(script.sinus_s() + early_s)
        else:
            script.early_v(rng.geometric(1 - 0.6 * pairs))


def _in_af(script: Script, until_s: float, next_s: Callable[[], float], aami: int = N) -> None:
    start_s, rng, wide = script.now_s, script.rng, (script.rng.random() < 0.1) * 0.5
    last_s = script.rr_s
    while script.now_s < until_s:
        rr_s = max(next_s(), 0.28)
        script.beat(rr_s, aami, Shape(rr_s < min(0.45, 0.6 * last_s) and rng.random() < wide), None)
        for _ in range((rng.random() < script.v_share) * rng.geometric(0.7)):
            script.v_beat(rng.uniform(0.36, 0.58))
        last_s = rr_s
    script.name(start_s, "AF")


def _fibrillation(script: Script, until_s: float) -> None:
    """The faster the ventricles answer it, the more regular they may be."""
    mean_s = log_uniform(script.rng, 0.34, 1.9)
    spread = log_uniform(script.rng, 0.045 if mean_s < 0.55 else 0.08, 0.28)
    _in_af(script, until_s, lambda: mean_s * math.exp(script.rng.normal(0, spread)))


def _flutter(script: Script, until_s: float) -> None:
    """The ventricles answer every second to every sixth wave, and the ratio may change."""
    rng, ratios = script.rng, [2, 2, 3, 4, 4, 4, 5, 6]
    script.flutter_s = script.flutter_s or rng.uniform(0.195, 0.27)
    ratio, change = rng.choice(ratios), rng.choice([0, log_uniform(rng, 0.05, 1)])

    def next_s() -> float:
        nonlocal ratio
        ratio = rng.choice(ratios[:-1]) if rng.random() < change else ratio
        return script.flutter_s * ratio + rng.normal(0, 0.003 + 0.02 * change)

    _in_af(script, until_s, next_s, N if change or ratio > 2 else N_OR_S)  # whoever misses the waves should say SVT


def _svt(script: Script, until_s: float) -> None:
    """A sudden, regular run. Its P wave follows the QRS or hides in it, or is ectopic."""
    rng = script.rng
    is_brief, kind = until_s - script.now_s < 15, rng.random()
    shape = Shape(rng.random() < (0.12 if is_brief else 0.55))  # most brief runs of a new, wide shape are VT
    jitter = log_uniform(rng, 0.003, 0.04 if is_brief else 0.014)
    is_told = is_brief or shape or script.is_wide  # from a sinus tachycardia, though it has P waves
    rr_s = rng.uniform(0.3, min(0.52, 0.6 * script.rr_s + 0.12)) if is_told else rng.uniform(0.27, 0.42)
    slope = rng.normal(0, 0.0008 if is_told else 0.0002)
    while script.now_s < until_s:
        slope += rng.normal(-0.03 * slope, 0.0002 if is_told else 0.00005)
        rr_s *= math.exp(slope)
        if kind < 0.25:
            script.beat(rr_s * rng.normal(1, jitter), S, shape, Focus.RETROGRADE, -0.07 - kind / 4)
        else:
            script.beat(rr_s * rng.normal(1, jitter), S, shape, Focus.ECTOPIC if kind > 0.65 and is_told else None)
    script.beat(script.sinus_s() * rng.uniform(1, 1.7))


def _ventricular_run(script: Script, until_s: float, rr_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    jitter, shapes = log_uniform(rng, 0.005, 0.1 if until_s - start_s < 8 else 0.04), rng.choice([1, 1, 1, 2])
    script.v_beat(max(rr_s, rng.uniform(0.5, 0.9) * script.rr_s))
    while script.now_s < until_s:
        script.beat(rr_s * rng.normal(1, jitter), V, Shape(Shape.VENTRICULAR + rng.integers(shapes)), None)
    if rng.random() < 0.5:
        script.free_atria(start_s)
    script.beat(max(script.sinus_s(), rr_s) * rng.uniform(0.9, 1.6))


def _vt(script: Script, until_s: float) -> None:
    is_salvo = until_s - script.now_s < 8 and script.rng.random() < 0.5
    until_s = script.now_s + script.rng.uniform(1, 3) if is_salvo else until_s
    slowest_s = 0.58 if until_s - script.now_s < 20 else 0.44
    _ventricular_run(script, until_s, script.rng.uniform(0.24, min(slowest_s, 0.85 * script.rr_s + 0.05)))


def _ivr(script: Script, until_s: float) -> None:
    _ventricular_run(script, until_s, max(0.63, script.rr_s * script.rng.uniform(0.7, 1.25)))


def _junctional(script: Script, until_s: float) -> None:
    """The P wave is hidden, follows the QRS, comes just before it upside down, or drifts through it."""
    rng, start_s = script.rng, script.now_s
    rr_s, kind = np.clip(script.rr_s * rng.uniform(0.85, 1.5), 0.63, 1.9), rng.random()
    pr_s, jitter = rng.uniform(-0.18, -0.06) if kind < 0.25 else rng.uniform(0.04, 0.08), log_uniform(rng, 0.003, 0.02)
    if rng.random() < 0.3:  # the escape after a pause
        script.beat(rr_s * rng.uniform(1, 1.6), N, focus=None)
    while script.now_s < until_s:
        if rng.random() < script.v_share:
            script.v_beat(rng.uniform(0.42, 0.6))
        pr_s = pr_s if kind < 0.8 else np.clip(pr_s + rng.normal(-0.005, 0.02), -0.15, 0.08)
        focus = Focus.RETROGRADE if kind < 0.35 else None if kind < 0.8 else Focus.SINUS
        script.beat(rr_s * rng.normal(1, jitter), N, focus=focus, pr_s=pr_s)
    script.name(start_s, "junctional")


def _ectopic_atrial(script: Script, until_s: float) -> None:
    """Its beats are S if they come clearly sooner than the sinus node's."""
    rng, start_s = script.rng, script.now_s
    rr_s = max(0.62, script.rr_s * rng.uniform(0.65, 1.1))
    aami = S if rr_s < 0.82 * script.rr_s else N if rr_s > 0.93 * script.rr_s else UNLABELLED
    jitter = log_uniform(rng, 0.01, 0.06)
    while script.now_s < min(until_s, start_s + 20):
        script.beat(rr_s * rng.normal(1, jitter), aami, focus=Focus.ECTOPIC)
    script.name(start_s, "ectopic atrial")
    script.beat(script.sinus_s() * rng.uniform(1, 1.3))


def _second_degree(script: Script, until_s: float, lengthening_s: float = 0) -> None:
    """Where only one P wave in a row is conducted, no lengthening shows."""
    rng, late_s = script.rng, 0.0
    script.rr_s = rest_s = min(script.rr_s, rng.uniform(0.7, 1.25))
    vagal = 1 + (rng.random() < 0.3) * rng.uniform(0.05, 0.4)  # what blocks the P wave slows the sinus node too
    usual = rng.choice([2, 2, 3, 3, 4, 5, 7, 10] if lengthening_s else [1, 1, 1, 1, 2, 3])
    varies = rng.choice([0, 1, 2])
    if rng.random() < (0.7 if lengthening_s else 0.3):
        script.pr_s = max(script.pr_s, rng.uniform(0.16, 0.36))
    while script.now_s < until_s:
        start_s, count = script.now_s, max(usual + rng.integers(-varies, varies + 1), 1)
        for number in range(1, count):
            earlier_s, late_s = late_s, min(lengthening_s * number**0.7, 0.3)
            script.beat(script.sinus_s() + late_s - earlier_s, pr_s=script.pr_s + late_s)
        wait_s, late_s, script.rr_s = -late_s, 0.0, rest_s * vagal
        for _ in range(1 if lengthening_s or rng.random() < 0.85 else rng.integers(2, 5)):
            wait_s += script.sinus_s()
            script.p_waves.append((script.now_s + wait_s - script.pr_s, Focus.SINUS))
        script.beat(wait_s + script.sinus_s(), pr_s=script.pr_s)
        script.name(start_s, "AV block", *("Wenckebach",) * bool(lengthening_s and count > 1))
        script.rr_s = rest_s


def _wenckebach(script: Script, until_s: float) -> None:
    _second_degree(script, until_s, log_uniform(script.rng, 0.025, 0.14))


def _dropped_beats(script: Script, until_s: float) -> None:
    """Now and then a P wave, or a few in a row, that no QRS follows."""
    rng, between = script.rng, log_uniform(script.rng, 4, 20)
    script.rr_s = min(script.rr_s, rng.uniform(0.7, 1.25))
    while script.now_s < until_s:
        _sinus(script, script.now_s + rng.uniform(0.3, 1.7) * between)
        start_s, waits_s = script.now_s, np.cumsum([script.sinus_s() for _ in range(1 + rng.geometric(0.65))])
        script.p_waves += [(start_s + wait_s - script.pr_s, Focus.SINUS) for wait_s in waits_s[:-1]]
        script.beat(waits_s[-1], pr_s=script.pr_s)
        script.name(start_s, "AV block")


def _complete_block(script: Script, until_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    script.rr_s = min(script.rr_s, rng.uniform(0.6, 1))
    rr_s, jitter = max(log_uniform(rng, 1.1, 2.6), 1.35 * script.rr_s), log_uniform(rng, 0.004, 0.03)
    aami, shape = (N, Shape.USUAL) if rng.random() < 0.65 else (UNLABELLED, Shape.VENTRICULAR)
    while script.now_s < until_s:
        script.beat(rr_s * rng.normal(1, jitter), aami, shape, None)
        if rng.random() < script.v_share:
            script.v_beat(rng.uniform(0.45, 0.7))
    script.free_atria(start_s)
    script.name(start_s, "AV block", "complete block")


def _standstill(script: Script, until_s: float) -> None:
    """No QRS, while the P waves or a pacemaker's spikes may go on."""
    start_s, kind = script.now_s, script.rng.random()
    script.beat(max(until_s - start_s, 4))
    if kind < 0.45:
        script.p_waves.pop()
        script.free_atria(start_s)
        script.name(start_s, "AV block")
    elif kind < 0.88:
        captured = script.rng.choice([0, 30]) * (not script.is_wide)
        earlier_s = [beat.time_s - 0.05 for beat in script.beats[-1 - captured : -1]]
        script.spikes_s += earlier_s + np.arange(start_s + script.rr_s, script.now_s, script.rr_s).tolist()


def _paced(script: Script, until_s: float) -> None:
    """The ventricles, the atria or both; at the device's own rate, or following the sinus node."""
    rng, start_s = script.rng, script.now_s
    atria, ventricles, follows = rng.random(3) < (0.5, 0.7, 0.5)
    rr_s, lead_s = min(script.rr_s, 1.2), rng.uniform(0.05, 0.12)
    while script.now_s < until_s:
        if ventricles:
            focus = Focus.SINUS if follows or atria else None
            script.beat(script.sinus_s() if follows and not atria else rr_s, Q, Shape.PACED, focus, script.pr_s + 0.04)
            script.spikes_s.append(script.now_s - lead_s)
        else:
            script.beat(rr_s)
        if atria or not ventricles:
            script.spikes_s.append(script.p_waves[-1][0] - 0.05)
    script.name(start_s, *("paced",) * int(ventricles))


_RECORDED_SHARE = 0.2
# Each rhythm's share of the scripts: of those that only their P waves tell, and of the others.
OF_P_WAVES: dict[Rhythm, float] = {
    _bradycardia: 2,
    _sinus_pauses: 3,
    _junctional: 6,
    _ectopic_atrial: 3,
    _second_degree: 5,
    _wenckebach: 6,
    _complete_block: 4,
}
RHYTHMS: dict[Rhythm, float] = {
    _sinus: 2,
    _sinus_arrhythmia: 7,
    _exercise: 8,
    _bundle_branch_spells: 4,
    _atrial_ectopy: 18,
    _sick_sinus: 5,
    _ventricular_ectopy: 9,
    _fibrillation: 7,
    _flutter: 6,
    _svt: 13,
    _vt: 8,
    _ivr: 4,
    _standstill: 4,
    _paced: 9,
}
# Those that show in so few beats, or in so many ways, that the labeller needs more of them.
SELDOM_SEEN: dict[Rhythm, float] = {_dropped_beats: 5, _standstill: 3, _paced: 2}
# How often a rhythm fills a whole script. Some can be told only from how they begin.
_THROUGHOUT: dict[Rhythm, float] = {
    **dict.fromkeys((_exercise, _bradycardia, _dropped_beats), 1),
    _complete_block: 0.7,
    **dict.fromkeys((_sinus_arrhythmia, _bundle_branch_spells, _atrial_ectopy, _sick_sinus, _ventricular_ectopy), 0.85),
    _svt: 0.5,
    **dict.fromkeys((_vt, _junctional), 0.2),
    **dict.fromkeys((_ivr, _ectopic_atrial, _standstill), 0),
}
