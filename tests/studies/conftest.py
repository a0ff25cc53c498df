import pytest

from trcv.problems import preset
from trcv.studies import complexity_study


@pytest.fixture(scope="session")
def arctan():
    return preset("arctan", dimension=2)


@pytest.fixture(scope="session")
def settings():
    return {"methods": ["smc", "trcv"], "eps": [2**-1, 2**-2, 2**-3], "repetitions": 6, "seed": 7}


@pytest.fixture(scope="session")
def study(arctan, settings):
    return complexity_study(arctan, **settings)


@pytest.fixture(scope="session")
def numbers():
    """A study's runs without their times, which differ from one run to the next."""

    def without_times(study):
        runs = study.runs.drop(columns=[name for name in study.runs if name.endswith("seconds")])
        return runs.astype(object).where(runs.notna(), None).to_dict("records")  # NaN would not equal itself

    return without_times


class Stop(Exception):
    pass


@pytest.fixture
def stopped():
    """Run a study until ``runs`` are in, stop it from its progress callback, and return what it had."""

    def run_until(runs, function, *args, **keywords):
        seen = []

        def progress(report):
            if report.done >= runs:
                seen.append(report.partial())
                raise Stop

        with pytest.MonkeyPatch.context() as patch, pytest.raises(Stop):
            patch.setattr("trcv.studies.running.runner.TICK_SECONDS", 0)  # a report after every run
            function(*args, progress=progress, **keywords)
        return seen[0]

    return run_until
