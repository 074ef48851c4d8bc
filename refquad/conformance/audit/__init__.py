"""The audit: record a candidate's runs, then check their values and their randomness."""
