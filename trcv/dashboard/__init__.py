"""Widgets and state that the pages share. The only part of trcv that knows Streamlit."""
