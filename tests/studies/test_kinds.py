"""What every kind of study can do: be stopped, saved, resumed, run elsewhere, and take over finished parts."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from trcv.errors import StudyFileError
from trcv.notices import Notice
from trcv.studies import KINDS, load_study, parse_study, run_study

# For each kind: its settings, its main table, and a change that leaves some of its parts as they are.
CASES = {
    "complexity": ({"methods": ["smc"], "eps": [0.5, 0.25], "repetitions": 2}, "runs", {"eps": [1, 0.25]}),
    "sweep": ({"vary": {"start": [0, 0.5]}, "eps": 0.5, "repetitions": 2}, "runs", {"vary": {"start": [0.5, 1]}}),
    "decay": ({"scheme": "euler", "steps": [2, 4], "effort": 0.1}, "terms", {"position": 0.5}),
    "multilevel": ({"scheme": "euler", "levels": 3, "paths": 500, "eps": [1, 0.5]}, "costs", {"eps": [0.5, 0.4]}),
}


def figures(study):
    table = getattr(study, CASES[study.kind][1])
    return table.drop(columns=[name for name in table if name.endswith("seconds")]).to_dict("records")


@pytest.fixture(scope="module", params=KINDS)
def whole(request, arctan):
    return KINDS[request.param].function(arctan, **CASES[request.param][0])


def test_a_stopped_study_resumes_from_its_file_or_from_memory(whole, stopped, tmp_path):
    path, function = tmp_path / "study.jsonl", whole.function
    partial = stopped(2, function, whole.problem, **whole.settings, path=path, workers=1)
    before = path.read_bytes()
    assert load_study(path).records == partial.records and partial.done == 2
    assert partial.warnings[0].code == "unfinished" and f"2 of {whole.total} " in repr(partial)
    assert figures(run_study(partial)) == figures(whole)
    function(whole.problem, **whole.settings, path=path)
    assert path.read_bytes().startswith(before)
    assert load_study(path).complete and figures(load_study(path)) == figures(whole)


def test_a_file_gives_back_the_records_and_the_coded_warnings(whole):
    loaded = parse_study(whole.to_bytes())
    assert type(loaded) is KINDS[whole.kind] and loaded.records == whole.records
    assert loaded.warnings == whole.warnings and all(isinstance(each, Notice) for each in loaded.warnings)


class Pickling(ThreadPoolExecutor):
    """Copies each call as a pool of processes would."""

    calls = 0

    def submit(self, *call):
        self.calls += 1
        return super().submit(*pickle.loads(pickle.dumps(call)))


def test_an_executor_gets_every_part_and_gives_the_same_numbers(whole):
    with Pickling(2) as executor:
        assert figures(run_study(replace(whole, records=()), executor=executor)) == figures(whole)
    assert executor.calls == whole.total


def test_a_study_takes_over_just_the_parts_that_it_shares(whole):
    parts = whole.reusable_parts()

    def plan(problem=whole.problem, **change):
        return type(whole).plan(problem, **whole.settings | change)

    assert plan().reusing(parts.get).done == whole.total
    assert plan(seed=2).reusing(parts.get).done == 0
    assert plan(scheme={"euler": "taylor2"}.get(whole.settings["scheme"], "euler")).reusing(parts.get).done == 0
    changed = plan(**CASES[whole.kind][2])
    begun = changed.reusing(parts.get)
    assert 0 < begun.done < begun.total
    assert figures(run_study(begun)) == figures(run_study(changed))


def test_a_record_given_twice_is_refused(whole):
    with pytest.raises(StudyFileError, match=r"damaged.*twice"):
        parse_study(replace(whole, records=(*whole.records, whole.records[-1])).to_bytes())
