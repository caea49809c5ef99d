# Snakemake applies this profile to every run, over any --profile.
scheduler: greedy
rerun-incomplete: true

# Each rule has its code's fingerprint as a parameter. The "code" trigger goes by a script's date,
# and would redo every injection after a reinstall.
rerun-triggers: [mtime, params, input]

# The workflow takes a lock of its own, which a killed run does not leave behind.
nolock: true
