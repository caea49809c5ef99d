import numpy as np

from binarygfh.statistics.hough.kernels.votes import votes, votes_reference
from binarygfh.statistics.hough.peakmap import PackedPeaks


def test_votes_of_a_track_that_enters_and_leaves_the_band():
    rng = np.random.default_rng(0)
    usable = rng.random(70) < 0.8
    peaks = (rng.random((200, 70)) < 0.3) & usable
    lower = np.sort(rng.integers(-20, 160, 200)) / 2  # Half of them fall on a bin.
    arguments = usable, np.arange(70.0), lower, lower + 2.5
    expected = votes_reference(peaks, *arguments)
    assert expected[0].sum() > 50
    np.testing.assert_array_equal(votes(PackedPeaks.of(peaks).words, *arguments), expected)
