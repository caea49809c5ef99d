configurations: [short]
methods: [binarygfh, gfh-v2, deep]
table:
  short: { t_fft_s: 0.5, duration_s: 30, chirp_mass_msun: [0.0693, 0.1] }
injections:
  amplitudes: { min: 1e-23, max: 4e-22, count: 4 }
  per_amplitude: 3
  batch: 3
example: { noise_pixels: 1000 }
comparison: { noise_windows: 100, equal_injections: 20, asymmetric_injections: 20, batch: 100 }
