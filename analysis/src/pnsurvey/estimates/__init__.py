"""What general relativity says of an orbit where a results file has no measurement."""
