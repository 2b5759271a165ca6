"""What every method runs in: its options, its context, its order and its warnings."""
