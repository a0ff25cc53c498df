"""Decay studies as jobs. A measurement does not depend on the rest of its study, so studies share them."""

import dataclasses
from typing import Any

import streamlit as st

from trcv.dashboard.background import jobs
from trcv.dashboard.background.caches import Memory, keeping
from trcv.dashboard.background.job_queue import Job
from trcv.studies import Decay, run_study
from trcv.studies.decay.plan import part_of

_KEPT_MEASUREMENTS = 600  # up to 70 kB each


def run(name: str, planned: Decay) -> Decay | None:
    """``jobs.run`` for a planned study. Another position costs only its sizes, and a stopped study goes on."""
    memory = _measurements()
    shared = planned.problem, *(planned.settings[key] for key in ("scheme", "effort", "seed"))

    def keep(decay: Decay) -> Decay:
        if decay.records:
            memory.put(shared, decay.listing)
        for record in decay.records[1:]:
            memory.put((shared, part_of(record)), record)
        return decay

    def work(job: Job) -> Decay:
        known = [record for part in planned.wanted if (record := memory.get((shared, part)))]
        records = (listing, *known) if (listing := memory.get(shared)) else ()
        resumed = dataclasses.replace(planned, records=records)
        return keep(run_study(resumed, workers=job.workers, progress=keeping(keep, job.follow)))

    return jobs.run(name, jobs.key_of(planned), work)


@st.cache_resource(show_spinner=False)
def _measurements() -> Memory[Any]:
    return Memory(_KEPT_MEASUREMENTS)
