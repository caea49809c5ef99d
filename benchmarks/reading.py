"""The CPU time and memory that opening and reading strain files take.

python benchmarks/reading.py FILE...
"""

import resource
import sys
import time

import numpy as np

from binarygfh import open_strain

# About what the search asks for at a time [s].
READ_SECONDS = 256


def main() -> None:
    began = time.process_time()
    (strain,) = open_strain(sys.argv[1:]).values()
    opened = time.process_time()
    for start, end in strain.spans:
        for block in np.arange(start, end, READ_SECONDS):
            strain.read(block, block + READ_SECONDS)
    read = time.process_time()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in kB.
    print(
        f"{abs(strain.spans):g} s of strain: opening {opened - began:.3f} CPU s, "
        f"reading {read - opened:.2f} CPU s, peak memory {peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    main()
