"""The coherent fit of one signal to all detectors. The search and the follow-up both use it.

`fit` is the way in, and `design` holds every number that shapes a result. A fit goes through:

    heterodyned   cuts the data around a `template`'s track, and removes its phase
    coordinates   finds the few directions in which a signal's phase may differ from it
    beam          searches them in stages of ever greater coherence bandwidth
    maximise      climbs from the best tracks to the peaks of the `likelihood`
    neighbours    finds the binaries whose phase is near a peak's
"""
