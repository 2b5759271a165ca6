"""Records arranged for a model. Each table accounts for the records that it cannot place."""
