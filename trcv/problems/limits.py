"""How large a problem may be. Each limit is far above real use, and is checked before the work it guards."""

FILE_BYTES = 200_000
TOTAL_FORMULA_LENGTH = 30_000
ITO_OPERATIONS = 10_000
STATES = 50
NOISES = 50
PARAMETERS = 200
TITLE_LENGTH = 200
DESCRIPTION_LENGTH = 5_000
