import dataclasses
import itertools
import math

import numpy as np
import pytest

from trcv.estimators import METHODS
from trcv.reports import style, words

# Machado, Oliveira and Fernandes (2009), on linear RGB.
SIGHTS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(colour):
    channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)


def lab(rgb):
    x, y, z = np.cbrt(TO_XYZ @ np.clip(rgb, 0, 1) / TO_XYZ.sum(axis=1))
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


@pytest.mark.parametrize("sight", SIGHTS)
def test_colours_stay_apart_for_colour_blind_readers(sight):
    seen = [lab(SIGHTS[sight] @ linear(colour)) for colour in style.COLOURS]
    assert min(itertools.starmap(math.dist, itertools.combinations(seen, 2))) > 12


@pytest.mark.parametrize("background", ["#ffffff", "#0e1117"])
def test_colours_have_the_contrast_that_wcag_asks_of_graphics(background):
    for colour in style.COLOURS:
        darker, lighter = sorted(TO_XYZ[1] @ linear(shade) + 0.05 for shade in (colour, background))
        assert lighter / darker >= 3, colour


def test_a_new_method_gets_a_style_of_its_own_and_moves_no_other(monkeypatch):
    before = [style.method_style(name) for name in METHODS]
    assert len({look.colour for look in before}) == len({look.marker for look in before}) == len(before)
    monkeypatch.setitem(METHODS, "new", dataclasses.replace(METHODS["vcv"], name="new", label="New"))
    *after, new = map(style.method_style, METHODS)
    assert after == before and new.label == "New†"
    assert (new.colour, new.marker) not in {(look.colour, look.marker) for look in before}


@pytest.mark.parametrize(("low", "high"), [(1, 5), (0.02, 0.9), (3e-4, 0.2), (2e-30, 1e9)])
def test_a_log_axis_has_a_few_round_ticks_over_its_data(low, high):
    figure = style.figure(title="", reading="", x="x", y="y", log_x=True).add_scatter(x=[low, None, 0, high])
    assert 3 <= sum(low <= tick <= high for tick in style.for_display(figure).layout.xaxis.tickvals) <= 7


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.number(12345.6), "12,300"),
        (words.number(-0.09996), "−0.100"),
        (words.number(1.5e-7, 2), "1.5×10⁻⁷"),
        (words.number(math.nan), "–"),
        (words.measured(-0.0096, 0.026), "−0.010 ± 0.026"),
        (words.measured(-23.977228, 0.00996), "−23.977 ± 0.010"),
        (words.measured(1e-9, 0.5), "0.00 ± 0.50"),
        (words.measured(1.234e-10, 5e-12), "1.234×10⁻¹⁰ ± 5.0×10⁻¹²"),
        (words.measured(2.5, 0), "2.5000000"),
        (words.duration(0.0123), "12 ms"),
        (words.duration(600), "10 min"),
        (words.epsilon(2**-10), "2⁻¹⁰"),
        (words.round_number(3e-5), "3×10⁻⁵"),
        (words.counted(1, "run"), "1 run"),
        (words.counted(1000.0, "run"), "1,000 runs"),
        (words.listing("ABC"), "A, B and C"),
    ],
)
def test_words(text, expected):
    assert text == expected


def test_an_interval_has_the_digits_that_tell_its_ends_apart():
    assert words.span(0.41, 0.678) == "0.41 to 0.68"
    assert words.span(0.5212, 0.5238) == "0.521 to 0.524"
    assert words.span(1.21, 1.23, write=words.duration) == "1.21 s to 1.23 s"
    assert words.span(0.5, 0.5) == "0.50 to 0.50"
