"""How large a formula may be. Each limit is far above real use, and is checked before the work it guards."""

FORMULA_LENGTH = 2_000
NAME_LENGTH = 40
NESTING = 30
EXPANSION_STEPS = 200_000  # in writing out the functions, families and sums of a whole problem
EXPANSION_DEPTH = 120  # of the operations and calls within one another, meanwhile
EXPONENT = 1_000
DATE_LISTS_LENGTH = 1_000_000  # lists of dates in plain numbers do not count towards FORMULA_LENGTH
