"""Local searches around one template, with sub-bands of any width up to full coherence."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from binarygfh.data.baseband import Baseband
from binarygfh.physics.chirp import mass_ratio_of_primary
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.post_newtonian import Phasing
from binarygfh.statistics.deep.bank import HEAVIEST_PRIMARY
from binarygfh.statistics.deep.dechirp import phasor
from binarygfh.statistics.trigger import Lines

Floats = NDArray[np.float64]


class Template(NamedTuple):
    """A 3.5PN inspiral. `coalescence` counts from the start of the data."""

    chirp_mass: float
    mass_ratio: float
    coalescence: float

    def phase(self, f: Floats) -> Floats:
        """The Fourier phase at frequencies `f`."""
        return Phasing(self.chirp_mass, self.mass_ratio).psi(f) + 2 * np.pi * f * self.coalescence

    def time(self, f: Floats) -> Floats:
        """When the signal passes the frequencies `f`."""
        return self.coalescence - Phasing(self.chirp_mass, self.mass_ratio).time_to_merger(f)


class Scan(NamedTuple):
    """The power and the parameters of every template tried, as arrays of one shape."""

    power: Floats
    chirp_mass: Floats
    mass_ratio: Floats
    coalescence: Floats

    @property
    def best(self) -> Template:
        """The loudest template."""
        i = np.unravel_index(np.argmax(self.power), self.power.shape)
        return Template(*(float(values[i]) for values in self[1:]))


@dataclass(frozen=True, eq=False)
class Strip:
    """The data within a few seconds of one track, as a short spectrum with that track removed.

    `values` have unit variance, `amplitude` is the shape that a signal has in them, and `phase` is
    what was removed.
    """

    f: Floats
    values: NDArray[np.complex64]
    amplitude: Floats
    phase: Floats

    @classmethod
    def around(
        cls,
        data: Baseband,
        template: Template,
        reach: float,
        band: tuple[float, float],
        noise: NoiseCurve,
        lines: Lines,
    ) -> "Strip":
        """Cut from whitened `data` all that is within `reach` seconds of the track."""
        assert data.live is not None
        half, rate = math.ceil(reach * data.sample_rate), data.sample_rate
        size = scipy.fft.next_fast_len(len(data.samples) + 4 * half)
        spectrum, f = (
            scipy.fft.fft(data.samples, size),
            data.centre + np.fft.fftfreq(size, 1 / rate),
        )
        kept = (f >= band[0]) & (f <= band[1])
        for low, high in lines:
            kept &= (f < low) | (f > high)
        density = np.mean(np.abs(spectrum[kept]) ** 2, dtype=float) / data.live.sum()
        spectrum[~kept] = 0
        spectrum[kept] *= phasor(template.phase(f[kept]))
        series = scipy.fft.ifft(spectrum, overwrite_x=True)
        values = np.fft.fftshift(scipy.fft.fft(np.concatenate([series[:half], series[-half:]])))
        step = rate / (2 * half)
        f = data.centre + step * np.arange(-half, half)
        inside = (f - step / 2 >= band[0]) & (f + step / 2 <= band[1])
        f, values = f[inside], values[inside] / np.float32(np.sqrt(2 * half * density))

        edges = template.time(np.append(f, f[-1] + step) - step / 2) * rate
        running = np.append(0, np.cumsum(data.live))
        live = np.diff(np.interp(edges, np.arange(len(running)), running)) / np.diff(edges)
        used = slice(int(np.argmax(live > 0)), len(live) - int(np.argmax(live[::-1] > 0)))
        amplitude = live * f ** (-7 / 6) / np.sqrt(noise.psd_at(f))
        return cls(
            f[used], values[used], amplitude[used] / amplitude.max(), template.phase(f[used])
        )

    def grouped(self, values: NDArray, size: int) -> NDArray:
        """The last axis as [sub-band, bin], for sub-bands of `size` bins; zeros fill the last."""
        padding = [(0, 0)] * (values.ndim - 1) + [(0, -len(self.f) % size)]
        return np.pad(values, padding).reshape(*values.shape[:-1], -1, size)

    def weights(self, size: int) -> Floats:
        """Each sub-band's weight, 1 for the best."""
        energy = self.grouped(self.amplitude**2, size).sum(axis=-1)
        return energy / energy.max()

    def felt(self, phases: Floats, size: int) -> Floats:
        """Phase errors as vectors whose squared length is the share of power that they lose."""
        weight = self.grouped(self.amplitude**2, size)
        phases = self.grouped(phases, size)
        total = np.maximum(weight.sum(axis=-1, keepdims=True), 1e-300)
        phases = phases - np.sum(phases * weight, axis=-1, keepdims=True) / total
        return (phases * np.sqrt(weight / weight.sum())).reshape(*phases.shape[:-2], -1)

    def mass_derivative(self, template: Template) -> Floats:
        """The change of phase with the logarithm of the chirp mass."""
        up, down = (
            template._replace(chirp_mass=template.chirp_mass * s) for s in np.exp([1e-5, -1e-5])
        )
        return (up.phase(self.f) - down.phase(self.f)) / 2e-5

    def nearest(self, start: Template, target: Floats, size: int) -> Template:
        """The template of `start`'s mass ratio whose phase is nearest to `target`."""
        basis = self.felt(np.array([self.mass_derivative(start), 2 * np.pi * self.f]), size)
        lengths = np.linalg.norm(basis, axis=1)
        basis /= lengths[:, None]
        solver = np.linalg.pinv(basis @ basis.T) @ basis / lengths[:, None]
        for _ in range(6):
            mass, time = solver @ self.felt(target - start.phase(self.f), size)
            mass = float(np.clip(mass, -0.1, 0.1))
            start = Template(
                start.chirp_mass * np.exp(mass), start.mass_ratio, start.coalescence + time
            )
            if abs(mass) * lengths[0] < 0.05:
                break
        return start

    def mass_ratios(
        self, seed: Template, target: Floats, before: int, size: int, radius: float, spacing: float
    ) -> list[Template]:
        """Templates along the mass ratio, `spacing` apart, that come within `radius` of `target`.

        The whole range is tried, since a very unequal binary can mimic a nearly equal one.
        """
        logs = np.linspace(0, np.log(mass_ratio_of_primary(seed.chirp_mass, HEAVIEST_PRIMARY)), 32)
        table, near = [], seed
        for log in logs:
            near = self.nearest(near._replace(mass_ratio=float(np.exp(log))), target, before)
            table.append(near)
        errors = np.array([template.phase(self.f) for template in table]) - target
        dense = np.linspace(0, 1, 8192)

        def curve(bins: int) -> Floats:
            vectors = self.felt(errors, bins)
            axes = np.linalg.eigh(vectors @ vectors.T)[1][:, -6:].T @ vectors
            axes = np.linalg.qr(axes.T)[0]
            return CubicSpline(logs / logs[-1], vectors @ axes)(dense)

        old, new = curve(before), curve(size)
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(new, axis=0), axis=1)))
        steps = min(math.ceil(arc[-1] / spacing), 10**6)
        places = np.interp(np.linspace(0, arc[-1], steps + 1), arc, dense)
        loss = sum(np.interp(places, dense, column) ** 2 for column in old.T)
        places = places[loss <= np.min(loss) + radius**2]
        guess = CubicSpline(logs / logs[-1], table)
        return [
            self.nearest(Template(mass, float(np.exp(place * logs[-1])), time), target, before)
            for place, (mass, _, time) in zip(places, guess(places), strict=True)
        ]

    def scan(
        self,
        seed: Template,
        before: int,
        size: int,
        radius: float,
        spacing: float,
        extra: Floats | float = 0.0,
    ) -> Scan:
        """Sum coherently over sub-bands of `size` bins, for a grid of templates around `seed`.

        The grid reaches as far as `radius` rad rms with sub-bands of `before` bins, in steps of
        `spacing` rad rms. `extra` is a phase that the signal is taken to have besides its own.
        """
        f, ramp = self.f, 2 * np.pi * self.f
        derivative = self.mass_derivative(seed)
        a, b = self.felt(np.array([derivative, ramp]), before)
        lag = a @ b / (b @ b)  # The shift of coalescence that goes best with a change of mass.
        derivative = derivative - lag * ramp

        def offsets(direction: Floats) -> Floats:
            old, new = (np.linalg.norm(self.felt(direction, n)) for n in (before, size))
            count = min(math.ceil(radius / spacing * new / old), 64)
            return np.linspace(-1, 1, 2 * count + 1) * radius / old

        masses, times = offsets(derivative), offsets(ramp)
        by_mass = phasor(np.outer(masses, derivative))
        by_time = phasor(np.outer(2 * np.pi * (f[1] - f[0]) * np.arange(size), times))
        norm = self.grouped(self.amplitude**2, size).sum(axis=-1).max()
        centres = self.mass_ratios(seed, seed.phase(f) - extra, before, size, radius, spacing)
        power = np.empty((len(centres), len(masses), len(times)))
        weighted = (self.values * self.amplitude).astype(np.complex64)
        for i, centre in enumerate(centres):
            turned = by_mass * (weighted * phasor(centre.phase(f) + extra - self.phase))
            sums = self.grouped(turned, size).reshape(-1, size) @ by_time
            power[i] = (np.abs(sums) ** 2).reshape(len(masses), -1, len(times)).sum(axis=1) / norm
        mass, ratio, time = np.array(centres).T[:, :, None, None]
        shifted = time + times - lag * masses[:, None]
        return Scan(*np.broadcast_arrays(power, mass * np.exp(masses)[:, None], ratio, shifted))
