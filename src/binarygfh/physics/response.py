"""Moved to `detector`."""

from binarygfh.physics.detector import *  # noqa: F403
