"""The benchmarks of docs/performance.md. Usage: python benchmarks/run.py [PART...]"""

import os
import sys

# Before NumPy is imported, and inherited by every command that is timed.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")


def main() -> None:
    """Run the named parts, or all of them."""
    import commands
    import deep
    import maps
    import stages

    sections = {
        "maps": maps.beside_pyhough,
        "methods": maps.three_methods,
        "stages": stages.profile,
        "scaling": stages.scaling,
        "campaign": commands.campaign,
        "injections": commands.more_injections,
        "search": commands.search,
        **deep.SECTIONS,
    }
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"{unknown.pop()}: the parts are {', '.join(sections)}")
    for name in sys.argv[1:] or sections:
        print(f"\n## {name}: {sections[name].__doc__}\n", flush=True)
        sections[name]()


if __name__ == "__main__":
    main()
