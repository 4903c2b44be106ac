"""What every layer shares: array types, whole files, rounding, progress, the base of results."""
