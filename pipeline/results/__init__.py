"""What an analysis produces, apart from how it is computed or stored."""
