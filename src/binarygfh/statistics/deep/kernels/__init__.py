"""The compiled loops of the deep statistic, each beside a plain reference."""
