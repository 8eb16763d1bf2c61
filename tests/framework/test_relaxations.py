"""No relaxation may cut off a point that obeys the law."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from iegs_framework.program import Extension, Weymouth, propagate
from iegs_framework.program.envelopes import lines_around_signed_square

spans = st.floats(0, 1)
pressures = st.floats(0.05, 2)


@given(st.floats(-3, 3), st.floats(0, 5), st.floats(-4, 4))
def test_lines_enclose_the_signed_square_and_touch_its_ends(low, width, near):
    x = np.linspace(low, low + width, 101)
    lines = lines_around_signed_square(x[:1], x[-1:], np.array([near]))
    margins = {1: [], -1: []}
    for side, slope, intercept in lines:
        margins[side].append(side * (x * abs(x) - slope * x - intercept))
    for found in margins.values():
        tightest = np.min(found, axis=0)
        assert tightest.min() >= -1e-7
        assert max(tightest[0], tightest[-1]) <= 1e-7


@given(
    pressures,
    pressures,
    st.floats(0.01, 9),
    st.floats(0.8, 1.2),
    st.lists(spans, min_size=6, max_size=6),
)
def test_weymouth_points_survive_propagation_and_envelopes(inlet, outlet, resistance, gain, room):
    drop = inlet**2 - (gain * outlet) ** 2
    point = np.array([np.sign(drop) * np.sqrt(abs(drop) / resistance), inlet, outlet])
    extension = Extension()
    lower = np.maximum(point - room[:3], [-np.inf, 0, 0])
    columns = extension.add_columns(3, lower, point + room[3:])
    law = Weymouth(*columns[:, None], np.array([resistance]), np.ones(1), np.array([gain]))
    box = propagate(extension.build().replace(laws=(law,)))
    assert box.violation(point) <= 1e-9
    relaxation = Extension(box.without_laws())
    law.envelop(relaxation, box.lower)
    law.outline(relaxation, box.upper)
    assert relaxation.build().violation(np.append(point, point[1:] ** 2)) <= 1e-7
