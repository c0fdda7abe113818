"""Growth, mortality and demography, and the priors that they give an assessment."""
