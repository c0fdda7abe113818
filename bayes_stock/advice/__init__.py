"""Stock status, Kobe probabilities, projections and catch limits."""
