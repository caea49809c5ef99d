"""The commands. They parse options and call the library."""

import os

from binarygfh.cores import ONE_THREAD

# Before NumPy is imported. `--cores` decides how many cores are used, and results stay the same.
os.environ.update(ONE_THREAD)
