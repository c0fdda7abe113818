"""Biology, recruitment, selectivity, fishing and movement, as the inputs of the step."""
