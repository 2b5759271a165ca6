"""How long each release has been watched: from its own date to the end of complete returns."""
