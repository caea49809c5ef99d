"""From injections to efficiency, volume, rates and dark-matter fractions."""
