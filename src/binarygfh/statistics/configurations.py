"""The configurations that a search uses, once its range of chirp mass and its band are applied."""

from dataclasses import replace

from binarygfh.errors import InputError
from binarygfh.physics.design import PAPER_CONFIGURATIONS, Configuration, derive_configurations
from binarygfh.settings import SearchSettings


def chosen_configurations(settings: SearchSettings, fit_band: bool) -> list[Configuration]:
    """The settings' configurations, in `settings.band` and cut to `settings.chirp_mass`.

    If the user chose none, they are derived as the paper's Table 1 was (Eq. 18) where the table
    does not serve: for masses beyond it, and with `fit_band` for another band than its own.
    """
    given = tuple(settings.configurations)
    band = settings.band or given[0].band
    lightest = min(each.chirp_mass[0] for each in given)
    heaviest = max(each.chirp_mass[1] for each in given)
    low, high = settings.chirp_mass or (lightest, heaviest)
    is_covered = lightest <= low and high <= heaviest

    if given == PAPER_CONFIGURATIONS and (not is_covered or (fit_band and band != given[0].band)):
        derived = derive_configurations(band if fit_band else given[0].band, (low, high))
        return [replace(each, band=band) for each in derived]
    if not is_covered:
        raise InputError(
            f"chirp_mass: {low:g}-{high:g} reaches beyond the chosen configurations, which cover "
            f"{lightest:g}-{heaviest:g}"
        )
    cut = []
    for each in given:
        masses = max(each.chirp_mass[0], low), min(each.chirp_mass[1], high)
        if masses[0] < masses[1] or settings.chirp_mass is None:
            cut.append(replace(each, chirp_mass=masses, band=band))
        elif given != PAPER_CONFIGURATIONS:
            raise InputError(f"chirp_mass: {low:g}-{high:g} leaves nothing of {each.name}")
    return cut
