# Snakemake applies this profile to every run, over any --profile.
scheduler: greedy
rerun-incomplete: true

# A job of the campaign runs when its receipt no longer holds, which an extra input tells Snakemake.
# The trigger "input" would run it again for losing that input, and "code" after any reinstall.
rerun-triggers: [mtime, params]

# The workflow takes a lock of its own, which a killed run does not leave behind.
nolock: true
