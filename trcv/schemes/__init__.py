"""Weak schemes: the time grid, the noise of a step, the terms built on it, and the step itself as formulas.

To add a scheme:

- Write a file like ``euler.py``, with a function that gives each state's next value as a SymPy formula in the
  ``StepSymbols``, and a ``Scheme`` with its order and needs. The kernels, walls and path functions follow from that
  formula.
- If the step depends on the model, subclass ``Scheme`` as ``tailored/scheme.py`` does: ``fitted_to`` gives the step,
  and ``rates`` and ``is_exact`` say what the planner may assume. Keep parameters as symbols, and make the formula sound
  for all their values, since those share one compiled program.
- Add it to ``table.py``, and to ``SchemeName`` in ``estimators/options.py``.
- Test its order on the exact tree, or its moments after one step by quadrature, as ``tests/schemes`` does.
"""

from trcv.schemes.commutation import area_pairs
from trcv.schemes.outcomes import Outcomes
from trcv.schemes.step import Scheme
from trcv.schemes.table import SCHEMES, usable_scheme
from trcv.schemes.terms import Term, count_terms, list_terms

__all__ = ["SCHEMES", "Outcomes", "Scheme", "Term", "area_pairs", "count_terms", "list_terms", "usable_scheme"]
