"""From equalised spectrograms to candidates."""
