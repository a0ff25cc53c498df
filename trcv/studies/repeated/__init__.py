"""What complexity studies and sweeps share: repeated runs of several methods at several points."""

from trcv.studies.repeated.study import OWN_SETTINGS, RepeatedStudy

__all__ = ["OWN_SETTINGS", "RepeatedStudy"]
