"""The course of the Learn page: a folder for each chapter, and in it a file for each step.

To add a step, write the function that gives its table in ``trcv.studies.lessons``, and a file here with its words and
its figure. List that in its chapter's ``__init__.py``, and put its claims in ``tests/reports/test_course.py``.
"""

from trcv.reports.course import cancelling, monte_carlo, paper, simple, toolbox

CHAPTERS = {chapter.TITLE: chapter.STEPS for chapter in (monte_carlo, simple, cancelling, paper, toolbox)}
STEPS = {step.name: step for steps in CHAPTERS.values() for step in steps}
