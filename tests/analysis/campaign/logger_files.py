"""Logger files of a raised cosine, whose peak and steepest slope are known in closed form."""

import zlib

import numpy as np

RISE_S = 0.1


def kg_of(pmax_barg, volume_m3=0.02):
    return volume_m3 ** (1 / 3) * np.pi * pmax_barg / (2 * RISE_S)


def kg_05_of(pmax_barg, volume_m3=0.02):
    return kg_of(pmax_barg, volume_m3) * np.sqrt(1 - (1 - 1 / pmax_barg) ** 2)


def write_shot(path, pmax_barg, header="time [s],P1 [barg]", clip=np.inf, rise_s=RISE_S):
    times = np.arange(900) / 2500
    phase = np.clip((times - 0.1) / rise_s, 0, 1)
    cooling = np.exp(-np.maximum(times - 0.1 - rise_s, 0))
    noise = np.random.default_rng(zlib.crc32(path.name.encode())).normal(0, 0.002, len(times))
    bars = np.minimum(pmax_barg * (1 - np.cos(np.pi * phase)) / 2 * cooling + noise, clip)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack([times, bars]), "%.4f", ",", header=header, comments="")
    return path


def write_series(folder, peaks_by_percent, fuel="methane", litres=20):
    """Files named PERCENT-REPEAT.csv, and their sheet. A peak of 0 is no ignition."""
    rows = ["file,fuel,percent,volume [L]"]
    for percent, peaks in peaks_by_percent.items():
        for repeat, peak in enumerate(peaks, 1):
            path = write_shot(folder / f"{percent}-{repeat}.csv", peak)
            rows.append(f"{path.name},{fuel},{percent},{litres}")
    (folder / "conditions.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder
