"""How the coefficients of the control variate shrink with the step, live or from a file."""

import streamlit as st

from trcv.dashboard import frame, sidebar, state
from trcv.dashboard.background import decays, jobs
from trcv.dashboard.sidebar import Settings
from trcv.dashboard.widgets import controls, show, study_controls
from trcv.errors import OutOfReachError
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.options import PAPER_DEGREE, Options
from trcv.reports.caveats import provenance, so_far
from trcv.reports.decay import figures as decay_charts
from trcv.reports.decay import findings as decay_findings
from trcv.reports.report import Report
from trcv.reports.script import Call
from trcv.studies import Decay
from trcv.studies.decay.verdicts import TOLERANCE

SOURCES = {"live": "Live", "file": "File"}
ORDERS = {1.5: "1.5", 2.5: "2.5", 5.0: "5", 20.0: "All"}
STEPS = [2**power for power in range(1, 11)]
HELP = {
    "position": "Which step of the path is measured. At 1, the last, no later noise blurs the small coefficients.",
    "orders": "The highest order drawn, term by term. The prediction is that a term of order r shrinks as Δ^r.",
    "floor": "Shade the sizes that a regression with the sidebar's basis cannot see: those under √(Var f · Q/N).",
    "effort": "Multiplies the samples, and so the time. Four times the effort halves the error bars.",
}


def plan(settings: Settings, position: float) -> Decay:
    fewest = controls.choice("decay.from", "Fewest steps J", STEPS[:-1], 16, widget="select_slider")
    most = controls.choice("decay.to", "Most steps J", STEPS[1:], 256, widget="select_slider")
    efforts = {effort: f"×{effort:g}" for effort in (0.25, 1.0, 4.0, 16.0)}
    effort = controls.choice("decay.effort", "Effort", efforts, 1.0, widget="segmented_control", help=HELP["effort"])
    steps = [count for count in STEPS if min(fewest, most) <= count <= max(fewest, most)]
    scheme = settings.options["scheme"]
    return Decay.plan(
        settings.problem, scheme=scheme, steps=steps, position=position, effort=effort, seed=settings.seed
    )


def basis_size(settings: Settings, decay: Decay) -> tuple[int | None, list[str]]:
    """Q of the sidebar's basis, if it is within reach; and the page's warnings."""
    options = Options(**settings.options)
    shape = (
        PAPER_DEGREE if options.degree is None else options.degree,
        options.include_payoff,
        options.powers or 0,
        options.pieces,
    )
    try:
        return Basis(decay.problem.dimension, *shape).size, [*decay.warnings]
    except OutOfReachError as error:
        return None, [f"There is no noise floor. {error}", *decay.warnings]


def detached() -> bool:
    return state.tab().values.get("decay.source") == "file"


unused = sidebar.all_but("scheme", "degree", "include_payoff", "powers", "pieces")
with frame.page("coefficients", unused=unused, detached=detached) as settings:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = controls.choice("decay.source", "Study", SOURCES, "live", widget="segmented_control")
        if source == "live":
            position = controls.number(
                "decay.position", "Time t/T", 1.0, 0.0, 1.0, step=0.05, width=130, help=HELP["position"]
            )
        highest = controls.choice(
            "decay.orders", "Orders up to", ORDERS, 2.5, widget="segmented_control", help=HELP["orders"]
        )
        overlay = controls.toggle("decay.floor", "Noise floor", True, help=HELP["floor"])
        with st.popover("Steps and effort", icon=":material/tune:"):
            planned = plan(settings, position) if source == "live" else None
            paths = controls.number("decay.paths", "Training paths N, for the floor", 100_000, 1, 10**12, step=10_000)

    origin = []
    if planned:
        decay = decays.run("coefficients", planned)
    else:
        jobs.release("coefficients")
        decay = study_controls.upload(Decay)
        origin = [provenance(decay)] if decay else []
    if decay is None:
        st.stop()
    if decay.terms.empty:
        show.warnings(decay.warnings or ["This study has no measurements yet."])
        st.stop()

    size, warnings = basis_size(settings, decay)
    headline, notes = so_far(decay, decay_findings.headline(decay)), [*origin, decay_findings.context(decay)]
    findings = decay_findings.findings(decay, size, paths)
    charts = decay_charts.charts(decay, highest, decay.noise_floor(size, paths) if overlay and size else None)

    show.headline(headline, notes)
    show.charts(charts[:2])
    show.warnings(warnings)
    show.findings(findings)
    show.charts(charts[2:])
    st.subheader("In numbers", anchor=False)
    show.table(decay_findings.readable(decay))
    st.caption(
        "An order is the predicted slope. It is a limit that finite steps only approach, so “as predicted” allows a "
        f"gap of up to {TOLERANCE}. Each ± on this page is a 95% interval. A term is a product of a step's "
        "increments y, of H2(y) = (y² − 1)/√2 and of the signs V; y adds ½ to its order, and H2(y) and V add 1."
    )
    tables = {"Slopes": decay.slopes, "Variances": decay.variances, "Shares": decay.shares}
    report = Report(
        title="Coefficients",
        problem_name=decay.problem.name,
        findings=[headline, *notes, *findings, *warnings],
        charts=charts,
        tables=tables | {"Terms": decay.terms, "Terms over time": decay.by_time},
        python=Call.of(decay).python("decay", "slopes", "variances"),
    )
    study_controls.offer(decay, report)
