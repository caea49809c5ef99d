# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The paper's campaign. docs/configuration.md describes every key.
seed: 20251210

configurations: all # or a list, such as [tfft4, tfft0.5]
methods: [binarygfh, gfh-v2] # add "deep" for our own statistic

design:
  source: table # or "derived", for the curve and masses below
  band_hz: auto # the paper's [71, 169] for the table; the best band for a derived design
  curve: o4a
  kind: asd
  chirp_mass_msun: [0.01, 0.1] # of a derived design

# The paper's Table 1, as printed.
table:
  tfft4: { t_fft_s: 4, duration_s: 9226, chirp_mass_msun: [0.0100, 0.0131], injected_chirp_mass_msun: 0.0115 }
  tfft3: { t_fft_s: 3, duration_s: 5190, chirp_mass_msun: [0.0131, 0.0185], injected_chirp_mass_msun: 0.0155 }
  tfft2: { t_fft_s: 2, duration_s: 2307, chirp_mass_msun: [0.0185, 0.0302], injected_chirp_mass_msun: 0.0235 }
  tfft1: { t_fft_s: 1, duration_s: 577, chirp_mass_msun: [0.0302, 0.0693], injected_chirp_mass_msun: 0.045 }
  tfft0.5: { t_fft_s: 0.5, duration_s: 314, chirp_mass_msun: [0.0693, 0.1000], injected_chirp_mass_msun: 0.085 }

noise:
  curve: flat # or o4a, cosmic-explorer, einstein-telescope, or a file
  kind: asd
  flat_asd: 7.94e-24

peakmap:
  window: tukey # or hann, none
  threshold: 2.5

injections:
  amplitudes: { min: auto, max: auto, count: 35 } # auto follows the noise: 1e-24 and 1e-22 in the paper's
  per_amplitude: 50
  batch: 10 # injections at every amplitude in one job; changes no result
  waveform: leading-order # or 3.5pn
  mass_ratio: 1 # m2 / m1, for 3.5pn
  detector: L1
  gps_start: 1368975618

detection:
  critical_ratio: 7
  radius_bins: 3

# GFH-v2, the method that the paper compares with.
gfh_v2:
  critical_ratio: local # against a local median and dispersion; or whole-map, per-pixel
  selection: threshold # or loudest-in-box, which needs no threshold

# How fast a spin-up each method copes with, always in the paper's band and noise.
spin_up:
  hz_per_s: [0.25, 0.5, 1, 2, 4, 8, 16]
  per_amplitude: 32 # at each of 8 amplitudes

example:
  configuration: first
  critical_ratio: 15
  noise_pixels: 3000000

projections:
  observing_days: 237
  primary_mass_msun: 2.5
  detectors: [O4a, Cosmic Explorer]
  runs:
    O4a: { curve: o4a, observing_days: 237, halo: true }
    Cosmic Explorer: { curve: cosmic-explorer, observing_days: 1461, halo: false }

# The blind comparison with the deep statistic, for each configuration: the target "deep".
comparison:
  noise_windows: 300
  equal_injections: 300
  asymmetric_injections: 150
  batch: 75

# Your own strain: the targets "search" and "limits". Each option of `binarygfh search` is a key
# here, with the same default: see docs/search.md.
search:
  files: [] # paths, folders, or patterns such as "data/*.hdf5"
  run: null # or download an observing run, such as O4a, from `start` to `end`

memory_limit_mb: 2000
