"""Where a source is: a HEALPix map whose pixels are finest where it is likeliest, and a distance.

Astropy takes a second to import, so it is imported only where it is used.
"""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import Floats

Pixels = NDArray[np.int64]
"""HEALPix pixels of any order, by their NUNIQ number: 4 * 4^order + the nested index."""

DISTANCE_LEVELS = np.arange(1, 200) / 200
"""The cumulative probabilities at which a map keeps the distance."""

_FIRST_ORDER = 4  # 3072 pixels, 3.7 degrees wide.
_SPLIT = 768  # Pixels that each round of refinement cuts into four.


@dataclass(frozen=True)
class SkyMap:
    """The posterior of a source's direction and distance.

    Attributes:
        ra_deg, dec_deg: The likeliest direction.
        distances_mpc: The luminosity distance, over all directions, at each of `DISTANCE_LEVELS`.
        pixels: NUNIQ numbers. They cover the sky once.
        densities: The probability per steradian in each.
    """

    ra_deg: float
    dec_deg: float
    distances_mpc: tuple[float, ...] = field(repr=False)
    pixels: tuple[int, ...] = field(repr=False)
    densities: tuple[float, ...] = field(repr=False)

    @property
    def distance_mpc(self) -> float:
        """The median."""
        return float(np.interp(0.5, DISTANCE_LEVELS, self.distances_mpc))

    @property
    def distance_interval_mpc(self) -> tuple[float, float]:
        """From the 5th to the 95th percentile."""
        low, high = np.interp([0.05, 0.95], DISTANCE_LEVELS, self.distances_mpc)
        return float(low), float(high)

    def area(self, credibility: float = 0.9) -> float:
        """The area [deg^2] of the smallest region that holds this probability."""
        _, areas, held = self._ranked()
        return float(np.interp(credibility, held, np.cumsum(areas)) * np.degrees(1) ** 2)

    def level(self, credibility: float = 0.9) -> float:
        """The density [1/sr] on the border of that region."""
        densities, _, held = self._ranked()
        return float(np.interp(credibility, held, densities))

    def density_at(self, ra: Floats, dec: Floats) -> Floats:
        """The probability per steradian towards these directions [rad]."""
        from astropy.units import rad
        from astropy_healpix import lonlat_to_healpix

        pixels = np.array(self.pixels)
        orders = order_of(pixels)
        finest = int(orders.max())
        firsts = (pixels - 4 * 4**orders) * 4 ** (finest - orders)
        wanted = lonlat_to_healpix(ra * rad, dec * rad, 2**finest, order="nested")
        ascending = np.argsort(firsts)
        places = np.searchsorted(firsts[ascending], wanted, side="right") - 1
        return np.array(self.densities)[ascending[places]]

    def fits(self, header: Mapping[str, str | float]) -> bytes:
        """A FITS file in the multi-order format of LIGO's alerts, with more cards in its header."""
        from astropy.io import fits

        table = fits.BinTableHDU.from_columns(
            [
                fits.Column("UNIQ", "K", array=self.pixels),
                fits.Column("PROBDENSITY", "D", unit="sr-1", array=self.densities),
            ]
        )
        table.header.update(PIXTYPE="HEALPIX", ORDERING="NUNIQ", COORDSYS="C", INDXSCHM="EXPLICIT")
        table.header.update({"MOCORDER": int(order_of(np.array(self.pixels)).max()), **header})
        image = io.BytesIO()
        table.writeto(image)
        return image.getvalue()

    def _ranked(self) -> tuple[Floats, Floats, Floats]:
        """By falling density: that, the pixel's area [sr], and the probability so far."""
        falling = np.argsort(self.densities)[::-1]
        densities = np.array(self.densities)[falling]
        areas = area_of(np.array(self.pixels))[falling]
        return densities, areas, np.cumsum(densities * areas)


def order_of(pixels: Pixels) -> Pixels:
    """The sky has 12 * 4^order pixels of this size."""
    return np.log2(pixels).astype(np.int64) // 2 - 1


def area_of(pixels: Pixels) -> Floats:
    """In steradians."""
    return np.pi / 3 / 4.0 ** order_of(pixels)


def centres_of(pixels: Pixels) -> tuple[Floats, Floats]:
    """Right ascension and declination [rad]."""
    from astropy_healpix import healpix_to_lonlat

    orders = order_of(pixels)
    ra, dec = healpix_to_lonlat(pixels - 4 * 4**orders, 2**orders, order="nested")
    return ra.rad, dec.rad


def refined(log_density: Callable[[Floats, Floats], Floats], rounds: int) -> tuple[Pixels, Floats]:
    """Pixels that cover the sky, and the log of the integral of a density over each.

    Each round splits the pixels that hold most, as BAYESTAR does (arXiv:1508.03634).
    """

    def integrals(pixels: Pixels) -> Floats:
        return log_density(*centres_of(pixels)) + np.log(area_of(pixels))

    pixels = np.arange(4 * 4**_FIRST_ORDER, 16 * 4**_FIRST_ORDER)
    held = integrals(pixels)
    for _ in range(rounds):
        kept, split = np.split(np.argsort(held), [-_SPLIT])
        children = (4 * pixels[split, None] + np.arange(4)).ravel()
        pixels = np.append(pixels[kept], children)
        held = np.append(held[kept], integrals(children))
    return pixels, held
