"""The benchmarks of docs/performance.md."""

import argparse
import os
from functools import partial

# Before NumPy is imported, and inherited by every command that is timed.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")


def main() -> None:
    """Run the named parts, or all of them."""
    import commands
    import maps
    import searches
    import stages

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--scale", type=float, default=1, help="of the searches' data")
    parser.add_argument("--chirp-mass", type=float, nargs=2, default=(0.01, 0.1), help="of deep")
    args = parser.parse_args()
    parts: dict[str, partial[None]] = {
        "hough": partial(searches.hough, args.scale),
        "deep": partial(searches.deep, tuple(args.chirp_mass)),
        "hours": partial(searches.hours, args.scale),
        "growth": partial(searches.growth, args.scale),
        "cores": partial(searches.cores, args.scale),
        "maps": partial(maps.beside_pyhough),
        "methods": partial(maps.three_methods),
        "stages": partial(stages.profile),
        "scaling": partial(stages.scaling),
        "campaign": partial(commands.campaign),
        "injections": partial(commands.more_injections),
    }
    if unknown := set(args.parts) - set(parts):
        parser.error(f"{unknown.pop()}: the parts are {', '.join(parts)}")
    for name in args.parts or parts:
        print(f"\n## {name}: {parts[name].func.__doc__}\n", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
