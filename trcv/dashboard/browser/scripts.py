"""What a page sets up in the browser before anything else."""

from functools import cache
from pathlib import Path

import streamlit as st

from trcv.dashboard import internals

# Streamlit animates for as long as a page runs, which is dear for a browser that draws in software. Work has a progress
# bar and a Stop of its own, and what is out of date is still dimmed after half a second.
_STYLE = """
[data-testid="stStatusWidget"]:has(button), div:has(> .st-key-setup) { display: none }
[data-stale="true"], [data-testid="stProgress"] * { transition-duration: 0s !important }
"""
# A projector has 720 lines and little contrast. So margins are tight, small print is dark, and Plotly's toolbar stands
# in the line of a chart's title, where it covers no label.
_ON_A_PROJECTOR = """
@media (min-width: 641px) { [data-testid="stMainBlockContainer"] { padding-inline: 2rem } }
[data-testid="stMainBlockContainer"] > [data-testid="stVerticalBlock"] { gap: 0.7rem }
[data-testid="stMain"] [data-testid="stAlertContainer"] { padding-block: 0.5rem }
[data-testid="stCaptionContainer"] { opacity: 0.85 }
[data-testid="stMain"] [data-testid="stCaptionContainer"] p { font-size: 0.95rem }
.stPlotlyChart :is(.xtick text, .ytick text, .xtitle, .ytitle) {
    fill: currentColor !important; fill-opacity: 1 !important; opacity: 1 !important
}
div:has(> div > .stPlotlyChart), .stPlotlyChart .js-plotly-plot { overflow: visible !important }
.stPlotlyChart .js-plotly-plot .plotly .modebar { top: -1.7rem }
div:has(+ div > div > .stPlotlyChart) p { padding-right: 5.5rem }
[class*="st-key-inside-method"] button { padding-inline: 0.6rem }
"""
# Browsers hide scroll bars, so a table or a formula that is cut at the edge can look whole. An animation on a scroll
# timeline applies only while there is something to scroll.
_TOO_WIDE = """
.katex-display > .katex { padding-inline: 3px } /* KaTeX's own layout overflows by two pixels */
@keyframes overflowing { from, to { --hint: "Scroll sideways for more →" } }
.katex-display, div:has(> [data-testid="stTableStyledTable"]) {
    animation: overflowing; animation-timeline: scroll(self inline)
}
:is(.katex-display, div:has(> [data-testid="stTableStyledTable"]))::before {
    content: var(--hint, none); display: block; position: sticky; left: 0; font-size: 0.875rem; opacity: 0.85;
    text-align: left
}
"""
# On a phone all that stands above the first chart is stacked, and a headline may take five lines.
_ON_A_PHONE = """@media (max-width: 640px) {
[data-testid="stMain"] h1 { font-size: 1.4rem }
[data-testid="stExpandSidebarButton"] { width: auto }
[data-testid="stExpandSidebarButton"]::after { content: "Pages and settings"; white-space: nowrap }
.st-key-introduction p { font-size: 0.875rem }
.st-key-introduction [data-testid="stCaptionContainer"] p { font-size: 0.8rem }
.st-key-introduction button { padding-inline: 0.55rem }
.st-key-introduction [data-testid="stPopoverButton"] span:has(> [data-testid="stIconMaterial"]) { display: none }
[class*="st-key-export-"] [data-testid="stPopoverButton"] p { font-size: 0 }
.st-key-about_problem button { max-width: 11rem }
[class*="st-key-remedy"] > :first-child { flex-basis: 100% }
}"""


def set_up() -> None:
    """It needs none of the heavy libraries, so the browser can load Plotly while a fresh server imports them."""
    st.html(f"<style>{_STYLE}{_ON_A_PROJECTOR}{_TOO_WIDE}{_ON_A_PHONE}</style>")
    st.container(key="setup").html(_script(), unsafe_allow_javascript=True)


@cache
def _script() -> str:
    scripts = (path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.js")))
    preloads = (f'import(new URL("{path}", location.href)).then(drawOnce);' for path in internals.chart_modules())
    return f"<script>{''.join([*scripts, *preloads])}</script>"
