"""The dashboard's entry point: `streamlit run app.py`."""

from trcv.dashboard.host import share_freed_memory
from trcv.dashboard.navigation import route

share_freed_memory()
route()
