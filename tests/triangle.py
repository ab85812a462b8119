"""An AC power flow of the windy coast's three lines, from the conductor's data sheet and without pandapower."""

import numpy as np

KV, RATED_KA, OHM_PER_KM, FARAD_PER_KM = 220, 0.7 * 0.96, 0.059 + 0.285j, 10e-9
LINES = [(0, 1, 60), (0, 2, 120), (1, 2, 80)]
"""The buses at both ends, and the km. Bus 2 is held at 1.02 of the rated voltage."""


def loading_percent(coast_mw, town_load_mw):
    """[step, line], by Gauss-Seidel iteration. Voltages are in kV between phases, so that powers are in MW."""
    branches = [(a, b, 1 / (OHM_PER_KM * km), 1j * np.pi * 50 * FARAD_PER_KM * km) for a, b, km in LINES]
    admittance = np.zeros((3, 3), complex)
    for a, b, along, shunt in branches:
        admittance[[a, b], [a, b]] += along + shunt
        admittance[[a, b], [b, a]] -= along
    fed_mw = np.array([coast_mw, -np.asarray(town_load_mw)])
    kv = np.full((3, fed_mw.shape[1]), 1.02 * KV, complex)
    for _ in range(200):
        for bus in (0, 1):
            kv[bus] += (fed_mw[bus] / kv[bus].conj() - admittance[bus] @ kv) / admittance[bus, bus]
    at_ends = [
        [np.abs(along * (kv[near] - kv[far]) + shunt * kv[near]) for near, far in ((a, b), (b, a))]
        for a, b, along, shunt in branches
    ]
    return 100 * np.max(at_ends, axis=1).T / np.sqrt(3) / RATED_KA
