"""Records to estimator inputs, and estimates to rows."""
