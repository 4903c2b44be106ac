"""A run as users ask for it: its method, the estimate of its error, and the cause of a failure."""
