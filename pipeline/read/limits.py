"""How large a file may be. Each limit is far above real use, and is checked before it can hurt."""

FILE_BYTES = 4 * 2**30
SETTINGS_BYTES = 2**20
UNPACKED_WORKBOOK_BYTES = 2**30
# A workbook's styles are parsed whole, which takes some ten times their size in memory.
STYLES_BYTES = 2**25
SHEET_CELLS = 50_000_000
COLUMNS = 1_000
CELL_CHARACTERS = 10_000
LINE_CHARACTERS = 1_000_000
# The header must stand within this many rows of the top.
TITLE_ROWS = 100
