"""Moved to `waveform`."""

from binarygfh.physics.waveform import Phasing, PostNewtonian, Signal

__all__ = ["Phasing", "PostNewtonian", "Signal"]
