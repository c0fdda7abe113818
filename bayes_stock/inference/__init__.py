"""Compiling once, NUTS, the posterior mode, convergence, and saving and loading fits."""
