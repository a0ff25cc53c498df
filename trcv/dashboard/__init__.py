"""Widgets and state that the pages share. The only part of trcv that knows Streamlit.

These keep the pages quick:

- The server listens first, and imports the libraries while the browser starts. ``trcv dashboard`` also names Plotly's
  script in the page's headers, so that the browser loads it meanwhile.
- The front page's replay is SVG, drawn by ``widgets/replay.js`` from the first runs' traces. It needs no run of its
  own.
- Short work shows its first two charts from the first round of runs, and all of them once, at the end.
- Streamlit hands Plotly each new chart twice. ``browser/draw_once.js`` leaves the second drawing out.
"""
