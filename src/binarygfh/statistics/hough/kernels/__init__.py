"""The Hough transforms' compiled loops, each beside a plain reference."""
