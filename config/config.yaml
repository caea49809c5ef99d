# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The paper's campaign. Put only the keys that you change in a file of your own, and give it to
# --configfile. docs/configuration.md says how files combine, and what a change reruns.
#
# A `curve` is o4a, a-plus, cosmic-explorer, einstein-telescope, or a file. The `kind` beside it
# says whether a file holds an asd or a psd. Every curve in use must cover the band.

seed: 20251210 # fixes every result, whatever the number of cores and the sizes of the batches

configurations: all # or a list of names from `table` or the derived design, as [tfft4, tfft0.5]
methods: [binarygfh, gfh-v2] # must hold binarygfh; "deep" adds our own statistic and its comparison

# The noise that the injections go into.
noise:
  curve: flat # the paper's; or a curve, which then is the detector of every figure
  kind: asd
  flat_asd: 7.94e-24 # the level of flat noise [Hz^-1/2]
  strain: [] # or your own strain, in place of simulated noise: paths, folders or patterns
  channel: [] # the strain's, where a file holds several
  segments_file: [] # GPS times of the strain to use
  vetoes_file: [] # GPS times to leave out
  lines_file: [] # spectral lines to remove
  gaussian: false # true: Gaussian noise of the strain's spectrum, as in the variant "gaussian"

# The band, and the configurations that cover the chirp masses.
design:
  source: table # or derived: as `binarygfh design` works them out
  band_hz: auto # or [low, high] in 2-4000; auto is 71-169, or the best band of a derived design's curve
  curve: auto # of Fig. 7 and a derived design; auto is noise.curve, or o4a beside flat noise
  kind: asd
  chirp_mass_msun: [0.01, 0.1] # what a derived design covers, within 1e-4 to 1

# The paper's Table 1, as printed. t_fft_s is a multiple of 0.05, and duration_s is a peakmap's.
# Without injected_chirp_mass_msun, the geometric mean of the searched range is injected.
table:
  tfft4: { t_fft_s: 4, duration_s: 9226, chirp_mass_msun: [0.0100, 0.0131], injected_chirp_mass_msun: 0.0115 }
  tfft3: { t_fft_s: 3, duration_s: 5190, chirp_mass_msun: [0.0131, 0.0185], injected_chirp_mass_msun: 0.0155 }
  tfft2: { t_fft_s: 2, duration_s: 2307, chirp_mass_msun: [0.0185, 0.0302], injected_chirp_mass_msun: 0.0235 }
  tfft1: { t_fft_s: 1, duration_s: 577, chirp_mass_msun: [0.0302, 0.0693], injected_chirp_mass_msun: 0.045 }
  tfft0.5: { t_fft_s: 0.5, duration_s: 314, chirp_mass_msun: [0.0693, 0.1000], injected_chirp_mass_msun: 0.085 }

peakmap:
  window: tukey # or hann, none; FFTs always overlap by half
  threshold: 2.5 # the equalised power that a peak must exceed; at most 8

injections:
  # h0 at the band's low edge, evenly spaced in the logarithm. An end is a number, auto, or a multiple
  # such as "2 x auto". auto follows the noise, and is 1e-24 and 1e-22 in the paper's.
  amplitudes: { min: auto, max: auto, count: 35 } # count is 2 to 1000
  per_amplitude: 50 # injections at each amplitude; at most 100,000
  batch: 10 # how many of those one new job runs, at most 10,000; changes no result
  waveform: leading-order # or 3.5pn, which is judged against its best-fitting leading-order track
  mass_ratio: 1 # m2 / m1, for 3.5pn
  detector: L1 # or H1, V1, K1: the site whose antenna pattern is used
  gps_start: 1368975618 # of each simulated peakmap, for the antenna pattern

# An injection is found if a pixel within radius_bins of it reaches this critical ratio (CR).
detection:
  critical_ratio: 7
  radius_bins: 3

# GFH-v2, the method that the paper compares with.
gfh_v2:
  critical_ratio: local # its mean and sigma: a local median and dispersion; or whole-map, per-pixel
  selection: threshold # or loudest-in-box: the loudest pixel of each box of the map, whatever its CR

# How fast a spin-up each method copes with, always in the paper's band and noise.
spin_up:
  hz_per_s: [0.25, 0.5, 1, 2, 4, 8, 16] # at 169 Hz; up to 50 values from 0.04 to 25
  per_amplitude: 32 # injections at each of 8 amplitudes; at most 1000

# The worked examples of Figs. 2-6, and the maps of noise alone.
example:
  configuration: first # or a name
  critical_ratio: 15 # the theory's mean CR of the example's signal
  noise_pixels: 3000000 # of each configuration, behind noise.csv and the false alarms; at most 1e10

# Observing times, and the projected limits of Figs. 11 and 12.
projections:
  observing_days: auto # or days, for every figure; auto is 237, and 1461 for the paper's Cosmic Explorer
  primary_mass_msun: 2.5 # m1 of the asymmetric population
  detectors: auto # or names of runs; auto follows noise.curve, and is [O4a, Cosmic Explorer] for flat
  # A run may have its own observing_days. With halo, the Galaxy's halo raises the merger rate.
  runs:
    O4a: { curve: o4a, observing_days: auto, halo: true }
    A+: { curve: a-plus, observing_days: auto, halo: true }
    Cosmic Explorer: { curve: cosmic-explorer, observing_days: auto, halo: false }
    Einstein Telescope: { curve: einstein-telescope, observing_days: auto, halo: false }

# Campaigns beside this one, each with any of the keys above or below changed: docs/variants.md.
variants: {} # such as {cr5: {detection: {critical_ratio: 5}}, hann: {peakmap: {window: hann}}}

# The target "deep": a blind comparison with the deep statistic, for each configuration.
comparison:
  noise_windows: 300 # without a signal, to set each method's threshold; 100 to 100,000
  equal_injections: 300 # of equal masses; at most 100,000
  asymmetric_injections: 150 # with projections.primary_mass_msun; at most 100,000
  batch: 75 # windows in one new job, at most 10,000; changes no result

# The target "remnant": neutron stars that spin down. It takes `noise`, `peakmap`, `detection`,
# `gfh_v2`, and the number of injections and their detector, from above.
remnant:
  braking_index: [3, 5, 7] # n in df/dt = k f^n: one or several, from 2 to 9
  start_frequency_hz: 1000 # f0 in f = f0 (1 + t / tau)^(1 / (1 - n))
  spin_down_time_s: 1000 # tau
  duration_s: 1000 # of the peakmap
  t_fft_s: auto # the longest round FFT in which the frequency falls by at most one bin
  amplitudes: 16 # so many, from 1/4 to 16 times the theory's threshold

# The targets "search" and "limits", on your own strain. Each option of `binarygfh search` is a key
# here, with the same default: docs/search.md. A variant cannot change them.
search:
  files: [] # paths, folders, or patterns such as "data/*.hdf5"
  run: null # or download an observing run, such as O4a, from `start` to `end`

memory_limit_mb: 2000 # a config whose largest job would need more is refused; at most 1e7
