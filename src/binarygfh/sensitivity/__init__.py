"""What a search would have found: injections, efficiency, volume and limits."""
