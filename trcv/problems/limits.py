"""How large a problem may be. Each limit is far above real use, and is checked before the work it guards."""

FILE_BYTES = 4_000_000
TOTAL_FORMULA_LENGTH = 30_000
ITO_OPERATIONS = 10_000
STATES = 50
NOISES = 50
DRAWS = 100  # starts and parameters that are drawn
PARAMETERS = 200
DEFINITIONS = 200
DEFINITION_DEPTH = 60  # of the operations in a definition, with the definitions that it uses written out
SIZE = 10_000  # numbers, names and operations in a formula, with its definitions written out
TOTAL_SIZE = 60_000
TABLES = 50
TABLE_POINTS = 50_000  # in all the tables together
PATH_FUNCTIONS = 50
DATES = 20_000  # of one path function
TITLE_LENGTH = 200
DESCRIPTION_LENGTH = 5_000
KNOWN = 10  # quantities with a known mean
