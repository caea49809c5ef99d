"""Search LIGO data for inspiralling black holes of 0.01-0.1 solar masses."""
