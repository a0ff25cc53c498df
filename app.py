"""The dashboard's entry point: `streamlit run app.py`."""

from trcv.dashboard.navigation import route

route()
