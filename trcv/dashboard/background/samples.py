"""Single paths' values for a comparison. A study keeps none, so its first runs are repeated."""

from trcv.dashboard.background import jobs
from trcv.dashboard.background.job_queue import Job
from trcv.estimators import Progress, Result, estimate
from trcv.reports import style
from trcv.studies import ComplexityStudy


def first_runs(name: str, study: ComplexityStudy) -> dict[str, Result] | None:
    """The first run of each method that has a control variate, once the study is complete."""
    runs = [found[0] for found in study.finished.values() if found[0].terms]
    if not (runs and study.complete):
        return None

    def work(job: Job) -> dict[str, Result]:
        job.expect(sum(run.seconds for run in runs))
        results: dict[str, Result] = {}

        def report(progress: Progress) -> None:
            words = f"Sampling f − M for {style.label(runs[len(results)].method)}: {progress.phase}"
            job.report(len(results) / len(runs), words)

        for run in runs:
            options = study.options_at(run.point)
            results[run.method] = estimate(
                study.problem, run.method, **options, seed=run.seed, workers=job.workers, progress=report
            )
        return results

    return jobs.run(name, jobs.key_of(study), work, hold=False)
