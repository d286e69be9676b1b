"""The posterior and the evidence of one model at a time."""
