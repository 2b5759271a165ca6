"""A first mapping for a file in any layout, from its headers and its values."""
