"""The style that every figure shares."""
