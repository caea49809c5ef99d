"""From strain, simulated or read, to equalised spectrograms."""
