"""Tables and views. Each column is declared once, with its type, unit and meaning."""
