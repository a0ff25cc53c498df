from dataclasses import replace

import msgspec
import pytest

import trcv
from tests.reports.invented import invented
from trcv.reports import style
from trcv.studies import recorded_paper_study

EPS = (0.5, 0.25, 0.125)
LAWS = {"smc": lambda eps: (0, eps, eps**-3), "vcv": lambda eps: (0, eps / 3, eps**-2)}


@pytest.mark.parametrize("error", ["observed", "expected"])
def test_the_fitted_lines_and_the_headline_follow_the_slopes(error):
    study = invented(LAWS, eps=EPS, error=error)
    line, points, _, rival, guide = trcv.plot(study).data
    assert (points.name, rival.name) == ("SMC 3.00", "VCV† 2.00")
    assert line.y == pytest.approx([512, 8]) and points.marker.color == style.method_style("smc").colour
    assert guide.y[0] / guide.y[1] == pytest.approx((guide.x[1] / guide.x[0]) ** 2.5)
    assert trcv.report(study).headline == (
        "Halving the error takes 8.0 times the operations with plain Monte Carlo (SMC), and 4.0 times with VCV†. "
        "An error of 0.12 took SMC 8.5 min, and VCV† 16 s."
    )


def test_no_verdict_rests_on_a_slope_that_fixed_costs_decide():
    report = trcv.report(recorded_paper_study())
    slopes = report.readable["Slopes"].frame
    assert slopes.loc["RCV", "In time"] == "[1.31] fixed costs" and slopes.loc["RCV", "In operations"][:4] == "1.81"
    assert "Time and operations can disagree" in report.findings[0]
    assert "takes 6.0 times the operations with plain Monte Carlo" in report.headline


@pytest.mark.parametrize(
    ("law", "doubt"),
    [
        (lambda eps: (0, min(eps, 0.25), min(eps, 0.25) ** -2), "least sample"),
        (lambda eps: (0, eps**0.25, eps**-2), "narrow range"),
        (lambda eps: (0, eps, eps**-1.5), "not settled"),
    ],
)
def test_a_slope_that_eps_did_not_set_is_not_relied_on(law, doubt):
    report = trcv.report(invented({"mlmc": law}, eps=EPS))
    assert report.headline.startswith("These runs cannot say how fast the work grows")
    assert report.readable["Slopes"].frame.loc["MLMC", "In operations"].endswith(doubt)
    assert "The slope of MLMC is unreliable" in " ".join(report.findings)


def test_a_slope_with_a_wide_interval_is_not_relied_on():
    study = invented({"smc": lambda eps: (0, eps, eps**-2), "vcv": lambda eps: (0, eps, eps**-3)}, eps=EPS)
    erratic = [
        msgspec.structs.replace(run, cost=run.cost * 1e3) if run.method == "vcv" and not run.repetition else run
        for run in study.records
    ]
    report = trcv.report(replace(study, records=tuple(erratic)))
    assert report.readable["Slopes"].frame.loc["VCV†", "In operations"] == "[3.00] wide interval"
    assert "4.0 times the operations with plain Monte Carlo (SMC)." in report.headline


@pytest.mark.parametrize(("scheme", "said"), [("tailored", True), ("euler", False)])
def test_exact_steps_are_named_as_the_reason_for_a_slope_of_two(scheme, said):
    study = trcv.complexity_study(
        trcv.preset("asian"), methods=["smc"], eps=[0.4, 0.1], schedule="adaptive", scheme=scheme, repetitions=2, seed=1
    )
    assert any("steps are exact" in finding for finding in trcv.report(study).findings) == said


@pytest.mark.parametrize(
    ("method", "schemes", "slope"),
    [
        ("smc", ["taylor2"] * 3, "2.50"),
        ("smc", ["euler"] * 3, "3.00"),
        ("smc", ["tailored"] * 3, "–"),
        ("smc", ["euler", "taylor2", "taylor2"], "–"),
        ("mlmc", ["milstein"] * 3, "2.00"),
    ],
)
def test_the_theory_is_that_of_the_scheme_which_the_runs_took(method, schemes, slope):
    study = invented({method: LAWS["smc"]}, eps=EPS, schedule="adaptive")
    runs = tuple(msgspec.structs.replace(run, scheme=schemes[run.point]) for run in study.records)
    report = trcv.report(replace(study, records=runs))
    assert report.readable["Slopes"].frame["Theory"].tolist() == [slope]
    assert ("Dashed guides" in report.charts[0].layout.meta["reading"]) == (slope != "–")


@pytest.mark.parametrize(
    ("motions", "settings", "changes", "slope"),
    [
        (5, {}, {}, "1.50"),
        (1, {}, {}, "0.50"),  # truncation drops nothing
        (1, {}, {"increments": "gaussian"}, "1.50"),
        (1, {"truncation": 0.5}, {}, "1.50"),
        (1, {"basis": "monomial"}, {}, "2.50"),
        (5, {"degree": 3}, {}, "2.50"),
        (5, {}, {"extrapolated": True}, "–"),
    ],
)
def test_the_theory_of_tsrcv_follows_its_basis_and_what_it_drops(motions, settings, changes, slope):
    study = invented({"tsrcv": LAWS["vcv"]}, eps=EPS, schedule="adaptive", **settings)
    changes = {"scheme": "taylor2", "increments": "discrete"} | changes
    runs = tuple(msgspec.structs.replace(run, **changes) for run in study.records)
    study = replace(study, records=runs, problem=trcv.preset("arctan", dimension=motions))
    assert trcv.report(study).readable["Slopes"].frame["Theory"].tolist() == [slope]


@pytest.mark.parametrize(("degree", "has_grown"), [(None, True), (8, False)])
def test_the_hover_has_each_degree_and_the_headline_that_of_a_basis_that_grew(degree, has_grown):
    study = invented({"tsrcv": LAWS["vcv"]}, eps=EPS, schedule="adaptive", basis="chebyshev", degree=degree)
    runs = tuple(msgspec.structs.replace(run, degree=degree or 2 ** (run.point + 1)) for run in study.records)
    report = trcv.report(replace(study, records=runs))
    assert report.headline.endswith("The basis of TSRCV grew to degree 8.") is has_grown
    degrees = [hover.rpartition(" ")[2] for hover in report.charts[0].data[1].hovertext]
    assert degrees == (["2", "4", "8"] if has_grown else ["8"] * 3)
