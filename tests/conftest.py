import sys

_MAIN = sys.modules["__main__"]


def pytest_runtest_setup():
    """Streamlit's AppTest leaves its script as the main module, which a spawned process would then run."""
    sys.modules["__main__"] = _MAIN
