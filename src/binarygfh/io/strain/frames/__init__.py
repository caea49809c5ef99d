"""The inside of IGWD frame files (LIGO-T970130), read without decoding what is not asked for."""
