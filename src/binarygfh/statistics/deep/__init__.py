"""A semi-coherent, StackSlide-like search. It is binarygfh's own, and not the paper's."""
