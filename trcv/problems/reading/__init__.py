"""From what was typed to checked, parsed formulas: the keys, the names, and equations written as lines."""
