"""State vectors, masks of hardware injections, and what else a file says of its strain's state."""

import io
import struct

import lal
import lalframe
import numpy as np
import pytest
from strain_files import (
    RATE,
    START,
    gwf_frame,
    noise,
    spans_read,
    write_frames,
    write_gwf,
    write_gwosc,
    write_gwpy,
)

from binarygfh import InputError, open_strain
from binarygfh.io.strain.frames.checksum import cksum

OBSERVING = 0b1_1111_1111
STRAIN = "GDS-CALIB_STRAIN"
STATE = "GDS-CALIB_STATE_VECTOR"


def in_frame(path, state, name=STATE):
    return write_gwf(path, noise(4), channels=[STRAIN], slow={name: state})


def in_virgos_frame(path, state):
    slow = {"DQ_ANALYSIS_STATE_VECTOR": np.array(state, float)}
    return write_gwf(path, noise(4), detector="V1", channels=["Hrec_hoft_16384Hz"], slow=slow)


def in_two_frames(path, state):
    frames = [
        gwf_frame(noise(2), start=START + 2 * number, channels=[STRAIN], slow={STATE: part})
        for number, part in enumerate(np.split(np.array(state), 2))
    ]
    return write_frames(path, frames)


def in_hdf5(path, state):
    write_gwpy(path, noise(4), channel=STRAIN)
    return write_gwpy(path, np.array(state, "u4"), sample_rate=len(state) / 4, channel=STATE)


def opened(path, **options):
    (strain,) = open_strain(path, **options).values()
    return strain


def injected(strain):
    return [(start - START, end - START) for start, end in strain.hardware_injections]


@pytest.mark.parametrize("write", [in_frame, in_virgos_frame, in_two_frames, in_hdf5])
def test_a_state_vector_says_when_the_detector_observed(tmp_path, caplog, write):
    state = np.full(64, OBSERVING)
    state[4:8] -= 1  # No calibrated strain.
    state[30:34] -= 2  # Not meant to observe.
    state[40:44] -= 1 << 6  # An inspiral is injected.
    state[48:52] -= 1 << 5  # So is a stochastic background.
    path = write(tmp_path / "a", state)
    strain = opened(path)
    assert spans_read(strain) == [(0, 0.25), (0.5, 1.875), (2.125, 4)]
    assert injected(strain) == [(2.5, 2.75)]
    assert spans_read(opened(path, quality="HOFT_OK")) == [(0, 0.25), (0.5, 4)]
    clean = opened(path, quality="NO_CBC_HW_INJ")
    assert spans_read(clean) == [(0, 0.25), (0.5, 1.875), (2.125, 2.5), (2.75, 4)]
    assert injected(clean) == caplog.messages == []


def test_bits_that_were_left_unfilled_mark_no_injection(tmp_path):
    strain = opened(in_frame(tmp_path / "a", [3, 0, 3, 3]))
    assert (spans_read(strain), injected(strain)) == ([(0, 1), (2, 4)], [])
    with pytest.raises(InputError, match=r"no second passes .* HOFT_OK, OBSERVATION_INTENT"):
        opened(in_frame(tmp_path / "b", [1, 1, 1, 1]))


def test_each_calibration_has_its_own_state_vector(tmp_path):
    channels = [STRAIN, "DCS-CALIB_STRAIN_C01"]
    slow = {STATE: [3, 0], "DCS-CALIB_STATE_VECTOR_C01": [0, 3]}
    path = write_gwf(tmp_path / "a", noise(2), channels=channels, slow=slow)
    assert [spans_read(opened(path, channel=name)) for name in channels] == [[(0, 1)], [(1, 2)]]


def test_unknown_state_gets_one_note_and_integers_are_not_strain(tmp_path, caplog):
    slow = {"DET-DQ_STATE_VECTOR": [0], "COUNTER": [7]}
    paths = [write_gwf(tmp_path / f"{n}", noise(1), start=START + n, slow=slow) for n in range(2)]
    assert spans_read(opened(paths)) == [(0, 2)]
    (message,) = caplog.messages
    assert "H1:DET-DQ_STATE_VECTOR is not read" in message and "--vetoes" in message
    with pytest.raises(InputError, match="H1:COUNTER does not hold floating-point strain"):
        opened(paths, channel="COUNTER")


@pytest.mark.parametrize("format", ["HDF5", "GWF"])
def test_gwoscs_mask_of_injections(tmp_path, format):
    # A pulsar throughout, and an inspiral, a burst, a test signal and a background in turn.
    injections = 0b10111 - np.array([0, 1, 0, 2, 4, 16])
    mask = [127] * 5 + [1]
    if format == "HDF5":
        path = write_gwosc(tmp_path / "a", noise(6), mask=mask, injections=injections)
    else:
        path = write_gwf(tmp_path / "a", noise(6), mask=mask, slow={"GWOSC-INJMASK": injections})
    assert injected(opened(path)) == [(1, 2), (3, 5)]
    assert injected(opened(path, vetoes=[(START, START + 2)])) == [(3, 5)]
    assert injected(opened(path, quality="DATA")) == [(1, 2), (3, 5)]
    # The default flags still hold.
    assert spans_read(opened(path, quality="no_cbc_hw_inj")) == [(0, 1), (2, 5)]
    assert spans_read(opened(path, quality="DATA,NO_BURST_HW_INJ")) == [(0, 3), (4, 6)]


def test_a_flag_of_injections_needs_their_mask(tmp_path):
    with pytest.raises(InputError, match="has no quality flag 'NO_CBC_HW_INJ'"):
        opened(write_gwosc(tmp_path / "a", noise(1)), quality="NO_CBC_HW_INJ")


def test_data_valid_gets_a_note(tmp_path, caplog):
    frame = lalframe.FrameNew(lal.LIGOTimeGPS(START), 1, "test", 0, 0, 0)
    series = lal.CreateREAL8TimeSeries("V1:h", START, 0, 1 / RATE, lal.StrainUnit, RATE)
    series.data.data = noise(1)
    lalframe.FrameAddREAL8TimeSeriesAdcData(frame, series)
    path = write_frames(tmp_path / "a", [frame])
    opened(path)
    assert caplog.messages == []

    # LALFrame cannot set it. FrAdcData ends in dataValid, three pointers and a checksum.
    data = bytearray(path.read_bytes())
    first = data.index(b"\x05\0V1:h\0") - 14
    stop = first + struct.unpack_from("<Q", data, first)[0]
    data[stop - 24] = 1
    for begin, end in ((first, stop - 4), (0, len(data) - 4)):
        struct.pack_into("<I", data, end, cksum(io.BytesIO(data[begin:end]), end - begin))
    path.write_bytes(data)
    assert spans_read(opened(path)) == [(0, 1)]
    assert f"dataValid marks V1:h as suspect in GPS {START}-{START + 1}" in caplog.text


def test_a_frame_of_version_9_is_refused_as_one(tmp_path):
    data = bytearray(write_gwf(tmp_path / "a", noise(1)).read_bytes())
    data[5] = 9
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match="a: is a frame file of format version 9"):
        opened(tmp_path / "a")
