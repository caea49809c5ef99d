"""Detection statistics: their one interface, their registry, and one package for each."""
