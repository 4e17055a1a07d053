"""Another logger's files, from closed forms."""

import numpy as np

RATE_HZ = 20_000
PMAX_BARG, RISE_S = 7.0, 0.012
STEEPEST_BAR_S = PMAX_BARG / (4 * RISE_S)  # of the logistic curve
ARRIVALS_S = {"T1": 0.07, "T2": 0.09, "T3": 0.11}


def write_shot(path, *, header="time [s],P1 [barg]", probes=False, gain=1.0, clip_bar=np.inf):
    noise = np.random.default_rng(3).normal
    times_s = np.arange(0, 0.5, 1 / RATE_HZ)
    barg = gain * PMAX_BARG / (1 + np.exp((0.2 - times_s) / RISE_S))
    transducers = header.count(",") - probes * len(ARRIVALS_S)
    columns = [times_s]
    for index in range(transducers):
        reading = barg * (1 + 0.002 * index) + noise(0, 0.004, len(times_s))
        columns.append(np.minimum(reading, clip_bar))
    for arrival_s in ARRIVALS_S.values() if probes else ():
        warming = 1 - np.exp(-np.maximum(times_s - arrival_s, 0) / 0.02)
        columns.append(2 * warming + noise(0, 0.003, len(times_s)))
    table = np.column_stack(columns)
    np.savetxt(path, table, "%.6f", ",", header=header, comments="", encoding="utf-8")
    return path
