import gc
import sys

_MAIN = sys.modules["__main__"]


def pytest_configure():
    """Look for garbage less often than Python does. Its searches otherwise take an eighth of the tests' time."""
    gc.set_threshold(50_000)


def pytest_collection_finish():
    """Keep all that was imported out of later searches for garbage, since it lives as long as the tests."""
    gc.freeze()


def pytest_runtest_setup():
    """Streamlit's AppTest leaves its script as the main module, which a spawned process would then run."""
    sys.modules["__main__"] = _MAIN
