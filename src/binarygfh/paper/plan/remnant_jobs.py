"""What the jobs of the target `remnant` are given. Nothing here is checked unless it is wanted."""

from functools import cache

from binarygfh.cost import Cost
from binarygfh.errors import InputError
from binarygfh.paper.plan import costs
from binarygfh.paper.plan.curves import curve_from, too_long
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.remnant import PREFIX, remnant_amplitudes
from binarygfh.paper.setup import Setup


@cache
def setups(plan: Plan) -> dict[str, Setup]:
    """Those of the config's stars, by name."""
    stars = {each.configuration.name: each for each in plan.config.remnant.setups(plan.example)}
    limit = plan.config.memory_limit_mb
    for name, star in stars.items():
        configuration = star.configuration
        if reason := too_long(plan.noise, [configuration]).get(name):
            raise InputError(f"config: {reason}; lower remnant.duration_s")
        needed = _batch_cost(plan, star, plan.config.injections.batch).requested_memory_mb
        if needed > limit:
            raise InputError(
                f"config: memory_limit_mb: a job of {name} needs about {needed} MB, more than the "
                f"limit of {limit} MB; lower remnant.duration_s or t_fft_s, or raise the limit"
            )
        try:
            curve_from(plan.noise_in(configuration.band)).require_band(*configuration.band)
        except InputError as error:
            raise InputError(f"config: remnant.start_frequency_hz: {error}") from error
    return stars


def setup(plan: Plan, name: str) -> Setup:
    """One of `setups`."""
    if not name.startswith(PREFIX) or name not in setups(plan):
        raise InputError(f"config: remnant.braking_index: has no star for {name}")
    return setups(plan)[name]


def amplitudes(plan: Plan, name: str) -> list[float]:
    """The values of h0 to inject for one star."""
    star = setup(plan, name)
    noise = curve_from(plan.noise_in(star.configuration.band))
    return remnant_amplitudes(star, noise, plan.config.remnant.amplitudes)


def batch_cost(plan: Plan, name: str, size: int) -> Cost:
    """Of `size` injections of one star at each amplitude."""
    return _batch_cost(plan, setup(plan, name), size)


def _batch_cost(plan: Plan, star: Setup, size: int) -> Cost:
    count = size * plan.config.remnant.amplitudes
    return costs.injections(plan, star, count, places=size) + costs.table_rows(2 * count)


def table_cost(plan: Plan) -> Cost:
    """Holding the rows of all the stars, and fitting them."""
    fits = len(plan.config.remnant.braking_index) * len(plan.hough_methods)
    rows = fits * plan.config.remnant.amplitudes * plan.config.injections.per_amplitude
    return costs.table_rows(rows) + Cost(seconds=0.5 * fits)
