"""How large a formula may be. Each limit is far above real use, and is checked before the work it guards."""

FORMULA_LENGTH = 2_000
NAME_LENGTH = 40
NESTING = 30
EXPONENT = 1_000
DATE_LISTS_LENGTH = 1_000_000  # lists of dates in plain numbers do not count towards FORMULA_LENGTH
