"""The seed of each run of a study.

A seed is the first six bytes, big-endian, of the SHA-256 of a text such as ``1/trcv/eps=0.25/0``: the study's seed, the
method, the point's values sorted by name, and the repetition. With common noise the point's part is empty. Study files
depend on this rule.
"""

import hashlib
from collections.abc import Mapping


def run_seed(seed: int, method: str, point: float | Mapping[str, float], repetition: int) -> int:
    """The seed of one run. ``point`` is eps, or a sweep's values by name; ``repetition`` counts from 0.

    It depends on the point's values and not on its place in a list, so a run is the same in every study that has it.
    """
    values = point if isinstance(point, Mapping) else {"eps": point}
    place = ",".join(f"{name}={float(value) + 0.0!r}" for name, value in sorted(values.items()))  # -0.0 is 0.0
    digest = hashlib.sha256(f"{seed}/{method}/{place}/{repetition}".encode()).digest()
    return int.from_bytes(digest[:6], "big")  # 48 bits survive the 15 digits of a spreadsheet
