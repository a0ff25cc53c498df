"""Plan a method once, and then run it at any budget.

Pilots measure two ingredients: the bias as a function of the steps J, which all methods on one scheme and law of
increments share, and the method's own variance and cost. The sizes for a budget follow from those without simulating,
so a run spends all its budget on training and testing, and runs at different budgets lie on one smooth curve.
"""

from trcv.estimators.budgets.measuring import ingredients
from trcv.estimators.budgets.running import run_at
from trcv.estimators.budgets.sizing import Ingredients, TooSmallError

__all__ = ["Ingredients", "TooSmallError", "ingredients", "run_at"]
