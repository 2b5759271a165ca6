"""The audit trail: what a result rests on, what moved it, and whether it still recomputes."""
