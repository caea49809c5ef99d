"""The coherent fit of one signal to all detectors. The search and the follow-up both use it."""
