"""A hierarchical search over whole tracks. It is binarygfh's own, not the paper's."""
