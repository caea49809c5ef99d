seed: 0
configurations: [tfft0.5]
search:
  files: [H1.hdf5, L1.hdf5]
  segments_file: { L1: segments.txt }
  lines_file: lines.txt
  background: 5
  follow_ups: 2
  per_amplitude: 1
