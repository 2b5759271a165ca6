"""How large a file may be. Each limit is far above real use, and is checked before it can hurt."""

FILE_BYTES = 4 * 2**30
SETTINGS_BYTES = 2**20
SETTINGS_DEPTH = 12
SETTINGS_ERRORS = 100
# How far below a study's folder, or an inbox, a season's may lie.
FOLDER_DEPTH = 3
# A subfolder is only named, for which this many of its files are enough.
SUBFOLDER_FILES = 10_000
UNPACKED_WORKBOOK_BYTES = 2**30
# A workbook's styles are parsed whole, which takes some ten times their size in memory.
STYLES_BYTES = 2**25
SHEET_CELLS = 50_000_000
# A sheet may span this many cells even if most are in empty rows and columns.
EMPTY_CELLS = 5_000_000
COLUMNS = 1_000
CELL_CHARACTERS = 10_000
LINE_CHARACTERS = 1_000_000
# The header must stand within this many rows of the top.
TITLE_ROWS = 100
