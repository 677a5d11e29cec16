"""Swapped limb electrodes, made from PTB-XL's ECGs: fit the weights on folds 1 to 8, and count on fold 9.

Usage: electrodes.py [fit]. It prints how often each order is reported, or the weights for analysis/electrodes.py.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.electrodes import ORDERS, limb_fault, limb_window, order_features
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.splits import find_records, home_of
from arrhythmia_zoo.io.twelve_leads import StandardLeads, standard_leads
from arrhythmia_zoo.statements import CHEST_LEADS, LIMB_LEADS


def swapped(record: Path, places: tuple[int, ...] = (0, 1, 2)) -> StandardLeads:
    leads = standard_leads(az.read(record))
    twelve = leads.arrange(leads.recording.samples(list(leads.channels.values())))
    electrodes = np.c_[0 * twelve[:, 0], twelve[:, :2]][:, places]
    signal = np.c_[electrodes[:, 1:] - electrodes[:, :1], twelve[:, 6:]]
    return standard_leads(replace(az.read(signal, leads.recording.fs_hz), leads=("I", "II", *CHEST_LEADS)))


def fitted(features: np.ndarray) -> np.ndarray:
    """The weights under which the recorded order is likeliest."""

    def loss(weights: np.ndarray) -> float:
        return 0.1 * weights @ weights - log_softmax(features @ weights, axis=1)[:, 0].sum()

    return minimize(loss, np.zeros(features.shape[-1])).x.round(2)


if __name__ == "__main__":
    records = find_records("ptbxl")
    said = read_statements(home_of(records[0]))
    records = [records[k] for k in np.random.default_rng(0).permutation(len(records))]
    training = [each for each in records if said[each.name].fold < 9][:1500]
    validation = [each for each in records if said[each.name].fold == 9][:500]
    for names in (LIMB_LEADS + CHEST_LEADS, LIMB_LEADS):
        print(len(names), "leads")
        if "fit" in sys.argv:
            windows = (limb_window(swapped(each).only(names), 5) for each in training)
            print(fitted(np.array([order_features(each, "V6" in names) for each in windows])).tolist())
            continue
        for order in ORDERS:
            some = validation[:100] if order.words else validation
            faults = [limb_fault(swapped(each, order.places).only(names), 5) for each in some]
            named = sum(fault.words == order.words for fault in faults if fault)
            print(f"{order.places}: {sum(map(bool, faults))} of {len(some)} reported, {named} by the right name")
