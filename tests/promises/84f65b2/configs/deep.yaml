configurations: [tfft0.5]
search:
  files: [H1.hdf5, L1.hdf5]
  statistic: deep
  chirp_mass: [0.085, 0.095]
  background: 2
  follow_ups: 1
  per_amplitude: 1
