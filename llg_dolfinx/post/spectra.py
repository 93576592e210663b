"""Fourier analysis of signals that may be unevenly spaced in time. Frequencies are cycles per unit of time."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

FEWEST_SAMPLES = 16
_PADDING = 8


class Spectrum(NamedTuple):
    """A signal's amplitude at each frequency, and its highest peaks."""

    frequency: np.ndarray
    amplitude: np.ndarray  # a steady sine of amplitude 1 gives a peak of 1
    peaks: list[tuple[float, float]]  # frequency and amplitude, from the highest peak down


class DispersionMap(NamedTuple):
    """The amplitude of the waves along a line, at each frequency and wavenumber."""

    wavenumber: np.ndarray  # radians per length; positive for a wave that runs from the line's start to its end
    frequency: np.ndarray
    amplitude: np.ndarray  # (frequencies, wavenumbers)


def _windowed(t: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The step, and evenly spaced values less their mean, under a Hann window of mean 1."""
    count = min(round((t[-1] - t[0]) / np.median(np.diff(t))), 4 * len(t)) + 1
    even = CubicSpline((t - t[0]) / (t[-1] - t[0]), values)(np.linspace(0, 1, count))
    window = np.hanning(count) / np.hanning(count).mean()
    even -= np.average(even, axis=0, weights=window)
    return (t[-1] - t[0]) / (count - 1), (even.T * window).T


def spectrum(t: np.ndarray, values: np.ndarray, most_peaks: int = 6) -> Spectrum:
    """The spectrum of values of shape (times, components). The components' amplitudes add in squares."""
    step, signal = _windowed(t, values)
    size = _PADDING * len(signal)
    amplitude = np.linalg.norm(np.fft.rfft(signal, size, axis=0), axis=1) * 2 / len(signal)
    # Without the padding the window has no side lobes to mistake for peaks. With it, a peak's top is resolved.
    coarse = amplitude[::_PADDING]
    found, shape = find_peaks(coarse, height=max(0.01 * coarse.max(), 1e-12 * np.abs(values).max()), prominence=0)
    found = found[(shape["prominences"] > shape["peak_heights"] / 3) & (found > 2)]  # fewer cycles may be a drift
    peaks = []
    for start in (found - 1) * _PADDING + 1:
        top = start + amplitude[start : start + 2 * _PADDING - 1].argmax()
        before, height, after = amplitude[top - 1 : top + 2]
        vertex = top + (before - after) / (before - 2 * height + after) / 2  # of the parabola through them
        peaks.append((float(vertex / (size * step)), float(height)))
    return Spectrum(
        np.fft.rfftfreq(size, step)[_PADDING::_PADDING],
        coarse[1:],
        sorted(peaks, key=lambda peak: -peak[1])[:most_peaks],
    )


def dispersion(t: np.ndarray, length: float, values: np.ndarray) -> DispersionMap:
    """The map of values of shape (times, points, components), at even points along a line. NaN counts as zero."""
    step, signal = _windowed(t, np.nan_to_num(values))
    times, points = signal.shape[:2]
    signal *= (np.hanning(points) / np.hanning(points).mean())[:, None]
    # Opposite signs in time and space put exp(i (k x - ω t)) at +k.
    waves = np.fft.ifft(np.fft.rfft(signal, 2 * times, axis=0), 2 * points, axis=1)
    return DispersionMap(
        2 * np.pi * np.fft.fftshift(np.fft.fftfreq(2 * points, length / (points - 1))),
        np.fft.rfftfreq(2 * times, step),
        np.fft.fftshift(np.linalg.norm(waves, axis=2), axes=1) * 4 / times,
    )
