"""The switch between a fixed and a growing basis. It sets the sidebar's inputs, and has no value of its own."""

from trcv.dashboard import state
from trcv.dashboard.problem_choice import follow_schedule
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import inputs
from trcv.estimators import Options

_NAME = "basis.grows"
_FIXING = ("basis", "powers", "pieces", "training_paths")  # the inputs beside the degree that can keep a basis fixed
_HELP = (
    "A growing basis takes a higher degree for as long as that pays, so that the variance falls with the error. A "
    "fixed one always leaves some variance, so its line ends parallel to SMC's. Switching this on also sets the "
    "sidebar to the adaptive schedule, since the paper's has a fixed basis."
)


def draw(settings: Settings) -> bool:
    """Draw the switch, and return whether the basis may grow."""
    grows = Options(**settings.options).lets_basis_grow
    state.forget(lambda name: name == _NAME)
    return inputs.toggle(_NAME, "Growing basis", grows, help=_HELP, on_change=_fix if grows else _let_grow)


def _fix() -> None:
    state.write({"basis": "monomial"})


def _let_grow() -> None:
    state.forget(lambda name: name in _FIXING)
    was_adaptive = state.tab().values.get("schedule") == "adaptive"
    state.write({"schedule": "adaptive", "degree": None})
    if not was_adaptive:
        follow_schedule()
