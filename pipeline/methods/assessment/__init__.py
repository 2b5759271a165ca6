"""Methods that combine the figures of other analyses."""
