# Every rule and figure in about a minute, from few injections. Not for publication.
injections:
  amplitudes: { min: 2 x auto, max: auto, count: 12 }
  per_amplitude: 6
  batch: 6

spin_up:
  per_amplitude: 6

example:
  noise_pixels: 200000

comparison: { noise_windows: 100, equal_injections: 50, asymmetric_injections: 50, batch: 50 }
