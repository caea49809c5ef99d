"""BinaryGFH-v2, the paper's statistic, and the two earlier Hough transforms."""
