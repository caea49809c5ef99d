"""What the compiled kernels of every layer share: short vectors, and sines that run in them."""
