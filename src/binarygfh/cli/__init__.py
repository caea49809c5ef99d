"""The `binarygfh` command."""
