"""The wave at the end of each stage, beside the Rayleigh wave of a half-space under a magnetic film."""

import numpy as np
from matplotlib.figure import Figure
from scipy.constants import mu_0
from scipy.ndimage import uniform_filter1d

from llg_dolfinx.post.run import Run

from . import theory
from .inputs import THEORY, Comparisons, magnet, solid

FREQUENCY = 5e9
START = 0.8e-6
"""The x at which the wave has left the transducer."""


def _last_period(run: Run, stage: int, ends: np.ndarray, field: str) -> tuple[np.ndarray, np.ndarray]:
    """x, and the complex amplitude there of the field's y component, with the time dependence exp(−i ω t)."""
    t, x, values = run.line(*ends, field, stage=stage)
    last = t > t[-1] - 0.999 / FREQUENCY
    return x[:, 0], 2 * np.mean(values[last, :, 1] * np.exp(2j * np.pi * FREQUENCY * t[last, None]), axis=0)


def _inner_field(run: Run, applied: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """The applied field, plus that of the lines of charge on the strip's ends as a mean between the probes."""
    mesh, thickness = run.info["case"]["mesh"], probes[0, 1]
    ends = np.array([mesh["rectangle"][corner][0] for corner in ("lower", "upper")]) * mesh["unit"]
    x = np.linspace(*probes[:, 0], 100)
    factor = thickness / (2 * np.pi) * np.mean(1 / (x - ends[0]) + 1 / (ends[1] - x))
    inner = applied
    for _ in range(20):
        inner = applied - [mu_0 * magnet(run).Ms * factor * inner[0] / np.linalg.norm(inner), 0, 0]
    return inner


def study(run: Run, figure: Figure) -> Comparisons:
    case, comparisons = run.info["case"], {}
    probes = np.array([probe["point"] for probe in case["output"]["probes"]])
    thickness = probes[0, 1]
    layers = solid(run, 0), solid(run, 1), thickness, magnet(run)
    # The mean over a period is the film's static strain, and no part of the wave.
    timed = run.table["stage"] > 0
    t, far, stages = (run.table[name][timed] for name in ("t", "far_uy", "stage"))
    period = round(1 / (FREQUENCY * (t[1] - t[0])))
    wave = far - uniform_filter1d(far, period)
    wave[: period // 2] = wave[-period // 2 :] = np.nan
    signal, along = figure.subplots(1, 2)
    for stage, entry in enumerate(case["stages"][1:], 1):
        B = _inner_field(run, np.array(entry["field"]["B"]), probes)
        # A stage is named after the field at 45° that it aims at.
        name, rows = f"{np.sqrt(2) * B[2] * 1e3:.3g} mT", stages == stage
        k, tilt = theory.rayleigh_wave(*layers, B, 2 * np.pi * FREQUENCY)
        x, u = _last_period(run, stage, probes, "u")
        _, m = _last_period(run, stage, probes - [0, thickness / 2], "m")
        (decay, height), phase = np.polyfit(x, np.log(np.abs(u)), 1), np.polyfit(x, np.unwrap(np.angle(u)), 1)
        comparisons |= {
            f"{name}: wavelength (nm)": (2e9 * np.pi / phase[0], 2e9 * np.pi / k.real),
            f"{name}: m_y/u_y (1/nm)": (abs(np.vdot(u, m) / np.vdot(u, u)) / 1e9, abs(tilt) / 1e9),
            f"{name}: attenuation (dB/µm)": (-decay * 20e-6 / np.log(10), k.imag * 20e-6 / np.log(10)),
        }
        signal.plot(t[rows] * 1e9, wave[rows] * 1e12, linewidth=1, label=name)
        whole_x, whole_u = _last_period(run, stage, np.array([[START, thickness], probes[1]]), "u")
        along.plot(whole_x * 1e6, np.abs(whole_u) * 1e12, label=name)
        # The theory gives the slope alone, so its line is put through the middle of the computed one.
        expected = np.exp(height + decay * x.mean() - k.imag * (x - x.mean()))
        along.plot(x * 1e6, expected * 1e12, **THEORY, label="theory" if entry is case["stages"][-1] else None)
    signal.set(xlabel="$t$ (ns)", ylabel=f"$u_y$ at $x$ = {probes[1, 0] * 1e6:g} µm (pm)")
    along.set(xlabel="$x$ (µm)", ylabel="amplitude of $u_y$ at the surface (pm)", ylim=(0, 1.1 * along.get_ylim()[1]))
    along.legend()
    return comparisons
