"""One module for each strain format. Each registers how it is recognised and opened."""
