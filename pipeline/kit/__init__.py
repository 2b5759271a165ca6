"""What every method is built on. Its public names are those of `tagledger.kit`."""
