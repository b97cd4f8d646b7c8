import numpy as np

from thermassim.data.labels import Label
from thermassim.reporting.figures.map_canvas import canvas_for
from thermassim.reporting.figures.map_figures import estimate_map


def test_a_colour_bar_has_an_arrow_where_values_lie_beyond_it():
    latitude, longitude = np.reshape(np.mgrid[:10, :10], (2, -1)).astype(float)
    median = np.append(np.repeat([50.0, 60.0, 70.0], 33), 300)
    label = Label("thermal_inertia", "thermal inertia", "1")
    figure = estimate_map(canvas_for(latitude, longitude, None), label, median, np.ones(100))
    drawn = [each for axes in figure.axes for each in (*axes.images, *axes.collections)]
    assert [each.colorbar.extend for each in drawn if each.colorbar] == ["max", "neither"]
