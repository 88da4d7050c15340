"""The part of a signal whose instantaneous frequency lies in a band, by synchrosqueezing.

Perez et al. (2020, section 2.3.3) sum the synchrosqueezed Morlet transform over the wave
frequencies. Squeezing only moves each wavelet coefficient to its instantaneous frequency, so that
sum is the sum of the coefficients whose frequency is in the band. It needs only the scales near
the band, and only as many times as their joint bandwidth asks for.
"""

from __future__ import annotations

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from processors.pings import Array

VOICES = 32
#: The Morlet wavelet's centre, in rad per unit scale (ssqueezepy's default). Its width is 1.
MORLET_CENTRE = 13.4
#: A wavelet is taken to end this many widths from its centre, where it has fallen to 1 %.
_REACH = 3.0
#: Coefficients worked on at once, so that they stay in the processor's cache.
_BATCH = 1 << 16
#: ssqueezepy's kernels may not be entered from two threads at once.
_SSQUEEZEPY = threading.Lock()


class _Bank(NamedTuple):
    #: Samples in the padded series, and the first of its Fourier bins that is kept.
    length: int
    first_bin: int
    #: (scale, bin): the wavelets' spectra, scaled so that their sum returns a signal whole.
    wavelets: Array
    #: Each bin's frequency from the band's middle, in half-widths of the band.
    offsets: Array


def wave_series(fluctuation: Array, sample_rate: float, band: tuple[float, float]) -> Array:
    """Return the waves in each row of `fluctuation` (series, time), in its units, as float32.

    The rows have no gaps and no mean. `sample_rate` and `band` are in Hz. The ends are reflected.
    """
    count, samples = fluctuation.shape
    waves = np.zeros((count, samples), np.float32)
    low, high = band[0], min(band[1], sample_rate / 2)
    if low >= high or samples < 2:
        return waves
    bank = _bank(samples, low / sample_rate, high / sample_rate)
    lead = (bank.length - samples) // 2
    kept = slice(bank.first_bin, bank.first_bin + len(bank.offsets))
    rows = max(1, _BATCH // bank.wavelets.size)
    for first in range(0, count, 16 * rows):
        group = fluctuation[first : first + 16 * rows].astype(np.float32, copy=False)
        padded = np.pad(group, ((0, 0), (lead, bank.length - samples - lead)), "reflect")
        spectra = fft.rfft(padded)
        squeezed = np.zeros_like(spectra)
        for row in range(0, len(group), rows):
            squeezed[row : row + rows, kept] = _squeeze(spectra[row : row + rows, kept], bank)
        waves[first : first + 16 * rows] = fft.irfft(squeezed, bank.length)[:, lead:][:, :samples]
    return waves


def _squeeze(spectra: Array, bank: _Bank) -> Array:
    """Return the spectra of the summed coefficients whose frequency is in the band.

    A coefficient W's frequency is Im(dW/dt / W) (Daubechies et al. 2011). With V the transform
    weighted by `offsets`, it is in the band where |Re(V conj W)| <= |W|^2.
    """
    times = fft.next_fast_len(len(bank.offsets))
    filtered = np.zeros((2, len(spectra), len(bank.wavelets), times), np.complex64)
    np.multiply(spectra[:, None], bank.wavelets, out=filtered[0, ..., : len(bank.offsets)])
    weighted = (spectra * bank.offsets)[:, None]
    np.multiply(weighted, bank.wavelets, out=filtered[1, ..., : len(bank.offsets)])
    coefficients, rates = fft.ifft(filtered, overwrite_x=True)
    conjugate = coefficients.conj()
    rates *= conjugate
    conjugate *= coefficients
    coefficients *= np.abs(rates.real) <= conjugate.real
    return np.asarray(fft.fft(coefficients.sum(axis=1))[:, : len(bank.offsets)])


@lru_cache(maxsize=8)
def _bank(samples: int, low: float, high: float) -> _Bank:
    """Return the wavelets for a band in cycles per sample, on ssqueezepy's own grid of scales."""
    low = max(low, 1 / samples)
    high = max(high, 1.01 * low)
    largest = (MORLET_CENTRE + _REACH) / (2 * np.pi * low)
    smallest = (MORLET_CENTRE - _REACH) / (2 * np.pi * high)
    steps = np.arange(math.ceil(VOICES * math.log2(smallest)), VOICES * math.log2(largest))
    scales = 2 ** (steps / VOICES)
    length = fft.next_fast_len(samples + 2 * math.ceil(_REACH * largest), real=True)

    lowest = (MORLET_CENTRE - _REACH) / (2 * np.pi * largest)
    highest = (MORLET_CENTRE + _REACH) / (2 * np.pi * smallest)
    first_bin = max(1, math.floor(lowest * length))
    last_bin = min(length // 2, math.ceil(highest * length))
    frequency = np.arange(first_bin, last_bin + 1) / length
    wavelets = _morlet(2 * np.pi * scales[:, None] * frequency) * math.log(2) / VOICES
    # Products with the far tails would be subnormal numbers, which are slow.
    wavelets[wavelets < 1e-9] = 0
    offsets = (frequency - (high + low) / 2) / ((high - low) / 2)
    return _Bank(length, first_bin, wavelets.astype(np.complex64), offsets.astype(np.float32))


def _morlet(argument: Array) -> Array:
    """Return the wavelet's spectrum over its admissibility constant."""
    from ssqueezepy import Wavelet
    from ssqueezepy.utils import adm_ssq

    with _SSQUEEZEPY:
        wavelet = Wavelet(("morlet", {"mu": MORLET_CENTRE}))
        spectrum = wavelet.fn(argument.ravel()).reshape(argument.shape)
        return np.asarray(spectrum / adm_ssq(wavelet))
