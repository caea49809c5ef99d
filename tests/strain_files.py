"""Writers of small strain files in every format that binarygfh reads.

Each takes (path, samples, *, start, sample_rate, detector) and returns the path.
"""

import gzip
import struct

import h5py
import numpy as np

from binarygfh.io.strain import gwosc_writer

START = 1_238_166_018
RATE = 512


def noise(seconds, sample_rate=RATE, seed=0, asd=4e-24):
    """White strain with a one-sided amplitude spectral density."""
    normal = np.random.default_rng(seed).standard_normal(round(seconds * sample_rate))
    return asd * np.sqrt(sample_rate / 2) * normal


def write_gwosc(
    path, samples, *, start=START, sample_rate=RATE, detector="H1", mask=None, injections=None
):
    """`mask` has one value a second; 127 passes every flag. So has `injections`; 31 is none."""
    gwosc_writer.write_gwosc(
        path,
        [samples],
        start=start,
        sample_rate=sample_rate,
        n_samples=len(samples),
        detector=detector,
    )
    if mask is not None:
        with h5py.File(path, "r+") as file:
            file["quality/simple/DQmask"][:] = mask
    if injections is not None:
        names = [f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH")]
        with h5py.File(path, "r+") as file:
            file["quality/injections/InjShortnames"] = np.array(names, dtype="S")
            file["quality/injections/Injmask"] = np.array(injections, dtype=np.uint32)
            file["quality/injections/Injmask"].attrs.update(Xstart=start, Xspacing=1.0)
    return path


def write_gwpy(path, samples, *, start=START, sample_rate=RATE, detector="H1", channel="STRAIN"):
    """Adds a channel if the file exists."""
    name = f"{detector}:{channel}" if detector else channel
    with h5py.File(path, "a") as file:
        dataset = file.create_dataset(name, data=samples, compression="gzip")
        dataset.attrs.update(x0=float(start), dx=1 / sample_rate, name=name, unit="", xunit="s")
    return path


def write_pycbc(path, samples, *, start=START, sample_rate=RATE, detector=None):
    """The dataset is `data`, or with a detector <detector>/<start>, added if the file exists."""
    with h5py.File(path, "a") as file:
        dataset = file.create_dataset(
            f"{detector}/{int(start)}" if detector else "data", data=samples
        )
        dataset.attrs.update(start_time=float(start), delta_t=1 / sample_rate)
    return path


def write_text(path, samples, *, start=START, sample_rate=RATE, detector="H1"):
    """Gzipped if the name ends in .gz."""
    text = (
        f"# Gravitational wave strain for {detector} (see https://gwosc.org)\n"
        f"# This file has {sample_rate} samples per second\n"
        f"# starting GPS {start} duration {len(samples) / sample_rate:.15g}\n"
    ) + "".join(f"{sample:.16e}\n" for sample in samples.tolist())
    data = text.encode()
    path.write_bytes(gzip.compress(data, 1) if path.suffix == ".gz" else data)
    return path


def gwf_frame(
    samples,
    *,
    start=START,
    sample_rate=RATE,
    detector="H1",
    channels=("GWOSC-STRAIN",),
    mask=None,
    slow=None,
):
    """The nth channel holds n times `samples`; `mask` has one value a second.

    `slow` has more channels by name, as integers or floats that fill the frame evenly.
    """
    import lal
    import lalframe

    epoch = lal.LIGOTimeGPS(start)
    frame = lalframe.FrameNew(epoch, len(samples) / sample_rate, "test", 0, 0, 0)

    def add(kind, name, values, spacing):
        create = getattr(lal, f"Create{kind}TimeSeries")
        series = create(f"{detector}:{name}", epoch, 0, spacing, lal.StrainUnit, len(values))
        series.data.data = values
        getattr(lalframe, f"FrameAdd{kind}TimeSeriesProcData")(frame, series)

    kind = "REAL4" if samples.dtype == np.float32 else "REAL8"
    for factor, name in enumerate(channels, start=1):
        add(kind, name, factor * samples, 1 / sample_rate)
    if mask is not None:
        add("INT4", "GWOSC-DQMASK", np.asarray(mask, dtype=np.int32), 1.0)
    for name, values in (slow or {}).items():
        kind, dtype = ("REAL4", "f4") if np.asarray(values).dtype.kind == "f" else ("INT4", "i4")
        add(kind, name, np.asarray(values, dtype), len(samples) / sample_rate / len(values))
    return frame


def write_gwf(path, samples, **options):
    """A file of one `gwf_frame`."""
    import lalframe

    lalframe.FrameWrite(gwf_frame(samples, **options), str(path))
    return path


def write_frames(path, frames):
    """A file of several `gwf_frame`s."""
    import lalframe

    file = lalframe.FrameUFrFileOpen(str(path), "w")
    for frame in frames:
        lalframe.FrameUFrameHWrite(file, frame)
    del file
    return path


def write_columns(path, samples, *, start=START, sample_rate=RATE, **options):
    """Time and strain, as gwpy and PyCBC save them: .npy, or text with `np.savetxt`'s options."""
    table = np.column_stack([start + np.arange(len(samples)) / sample_rate, samples])
    if path.suffix == ".npy":
        np.save(path, table)
    else:
        np.savetxt(path, table, **options)
    return path


def write_segments_xml(path, flags):
    """`flags` is {(detector, name): pairs}."""
    import lal
    from igwn_ligolw import ligolw, utils
    from igwn_ligolw.utils import segments as ligolw_segments
    from igwn_segments import segment, segmentlist

    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW())
    process = document.register_process("test", {})
    with ligolw_segments.LigolwSegments(document, process) as tables:
        for (detector, name), pairs in flags.items():
            active = segmentlist(segment(*map(lal.LIGOTimeGPS, pair)) for pair in pairs)
            known = segmentlist([segment(lal.LIGOTimeGPS(0), lal.LIGOTimeGPS(2e9))])
            tables.add(ligolw_segments.LigolwSegmentList(active, known, {detector}, name, 1))
    utils.write_filename(document, str(path))
    return path


def spans_read(strain):
    """The stretches that a `Strain` gives, in seconds after `START`."""
    return [(each.start - START, each.end - START) for each in strain.read(-np.inf, np.inf)]


def spans_by_detector(strains):
    return {detector: spans_read(strain) for detector, strain in strains.items()}


def sfdb_window(length):
    """Window 5: flat in its central half, with raised cosines in the outer quarters."""
    from_edge = np.minimum(np.arange(length), length - np.arange(length))
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(4 * from_edge / length, 1))


def write_sfdb(
    path,
    samples,
    *,
    start=START,
    sample_rate=RATE,
    detector="H1",
    block_seconds=4,
    einstein=1e-20,
    window=5,
    lavesp=8,
    order="<",
):
    """Blocks that overlap by half and give back `samples`, padded with zeros to a half block."""
    length, red = round(block_seconds * sample_rate), 16
    quarter, half = length // 4, length // 2
    margin = quarter if window else 0
    step = length - 2 * margin
    padded = np.pad(samples.astype(np.float64), (margin, margin + -len(samples) % step))
    taper = sfdb_window(length) if window else np.ones(length)
    with path.open("wb") as file:
        for number, first in enumerate(range(0, len(samples), step)):
            gps = start + (first - margin) / sample_rate
            file.write(
                struct.pack(
                    order + "d iii d iiii ff d ii ff ddd 6d i d ddd fff iii",
                    *(1.0, {"V1": 1, "H1": 2, "L1": 3, "K1": 4}[detector]),
                    *(int(gps), round(gps % 1 * 1e9), block_seconds, 0, half, red, 2),
                    *(0.0, einstein, 44244 + gps / 86400, number + 1, window),
                    *(np.sqrt(1 / sample_rate / length), 1 / np.sqrt(np.mean(taper**2))),
                    *(0.0, 1 / sample_rate, 1 / block_seconds),
                    *[0] * 14,
                    *(lavesp, 0, 0),
                )
            )
            file.write(np.ones(2 * lavesp or red + half // red, order + "f4").tobytes())
            bins = np.fft.rfft(taper * padded[first : first + length] / einstein)[:half]
            file.write(bins.astype(order + "c8").tobytes())
    return path


# The formats that keep every sample exactly, by a typical file name.
EXACT_WRITERS = {
    "gwosc.hdf5": write_gwosc,
    "gwpy.h5": write_gwpy,
    "pycbc.hdf": write_pycbc,
    "strain.txt": write_text,
    "strain.txt.gz": write_text,
    "frame.gwf": write_gwf,
}
WRITERS = {**EXACT_WRITERS, "blocks.SFDB09": write_sfdb}
