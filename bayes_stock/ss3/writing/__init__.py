"""A scenario as Stock Synthesis 3.30's input files, with the codes of the readers beside it."""
