"""Read, check, store, estimate, store. Internal: the public API is in `tagledger`."""
