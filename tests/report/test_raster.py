import numpy as np
import pytest

from seamline.report import raster


@pytest.mark.parametrize("seed", range(3))
def test_copies_of_a_triangle_cover_the_pixels_that_drawing_each_would(seed, monkeypatch):
    random = np.random.default_rng(seed)
    sizes = random.choice([0.001, 0.004, 0.2], size=(3000, 1, 1), p=[0.5, 0.49, 0.01])
    corners = random.uniform(size=(3000, 1, 3)) + sizes * random.uniform(size=(3000, 3, 3))
    places, triangles = corners.reshape(-1, 3), np.arange(9000).reshape(-1, 3)
    levels, images = random.uniform(size=9000), []
    for least in (2, np.inf):
        monkeypatch.setattr(raster, "_COPIES_PAY_FROM", least)
        view = raster.Raster(places, triangles, np.zeros(0, int), solid=True)
        images.append(view.image(levels, np.zeros((0, 2), int)))
    assert np.array_equal(*images) and (images[0] < 255).any()
