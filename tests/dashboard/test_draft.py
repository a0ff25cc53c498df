"""The text of the Your SDE form, and the problem or the fault that it makes."""

import pytest

from trcv.dashboard.editor.draft import Draft, Fault
from trcv.problems import PRESETS, preset


@pytest.mark.parametrize("name", PRESETS)
def test_a_problem_passes_through_the_form_unchanged(name):
    assert Draft.of(preset(name)).read() == preset(name)


def test_empty_fields_stand_for_their_placeholders():
    problem = Draft({"parameter.1": "a = 1/4, b=2;"}, dimension=2, noises=3).read()
    assert problem.to_dict()["state"]["Y"] == {"initial": 0, "drift": "0", "diffusion": ["0", "0", "0"]}
    assert dict(problem.parameters) == {"a": 0.25, "b": 2}
    assert (problem.payoff, problem.horizon) == ("X", 1)
    assert "correlation" not in problem.to_dict()


@pytest.mark.parametrize(
    ("key", "text", "label", "words"),
    [
        ("1.diffusion.1", "xi*sqrt(V", "Diffusion of V on dW2", "never closed"),
        ("1.initial", "-1", "Start of V", "below its lower bound"),
        ("1.name", "S", "State 2", "Two states"),
        ("1.name", "V.1", "State 2", "cannot be a name"),
        ("parameter.2", "r = 0,05", "Parameter 3", "decimal comma"),
        ("parameter.10", "z", "Parameter 11", "a name and a value"),
        ("parameter.10", "K = 1", "Parameter 11", "Two parameters"),
        ("correlation.0.1", "1.5", "W1 with W2", "between -1 and 1"),
        ("payoff", "S +", "Payoff f", "ends too early"),
        ("horizon", "-1", "Horizon T", "positive"),
    ],
)
def test_a_fault_is_traced_to_its_field(key, text, label, words):
    draft = Draft.of(preset("heston"))
    draft[key] = text
    fault = draft.read()
    assert isinstance(fault, Fault)
    assert (fault.key, draft.label(fault.key)) == (key, label)
    assert words in fault.message


def test_an_exact_value_holds_only_for_the_equations_it_was_given_for():
    exact, draft = preset("double-well").reference, Draft.of(preset("double-well"))
    draft["name"] = "Renamed"
    assert draft.read().reference == exact
    payoff, draft["payoff"] = draft["payoff"], "x"
    assert draft.read().reference is None
    draft["payoff"] = payoff
    assert draft.read().reference == exact
    draft.interpretation = "stratonovich"
    assert draft.read().reference is None
    draft.vouch()
    assert draft.read().reference == exact
