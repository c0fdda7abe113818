"""The age-structured model, in Stock Synthesis's conventions (Methot and Wetzel 2013)."""
