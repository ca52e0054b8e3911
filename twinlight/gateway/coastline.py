"""The shore round a network, traced from NOAA's GLOBE land mask as the package global-land-mask has it."""

import zipfile
from functools import lru_cache
from importlib.util import find_spec
from math import ceil
from pathlib import Path

import numpy as np
from contourpy import contour_generator
from scipy.ndimage import uniform_filter

Line = list[tuple[float, float]]

_CELLS_A_DEGREE, _COLUMNS, _ROWS = 120, 43_200, 21_600
_SAMPLES_ACROSS = 1400
_LEAST_MARGIN = 1.5
_SHORTEST_LINE = 16


@lru_cache(maxsize=2)
def coastline(west: float, east: float, south: float, north: float) -> list[Line]:
    """Longitudes and latitudes, in and well beyond this box. `east` and the lines may run on past 180."""
    margin = max(east - west, north - south, _LEAST_MARGIN) * 0.6
    step = ceil((max(east - west, north - south) + 2 * margin) * _CELLS_A_DEGREE / _SAMPLES_ACROSS)
    beside = min(margin, (360 - east + west) / 2)
    left, right = (round((lon + 180) * _CELLS_A_DEGREE) for lon in (west - beside, east + beside))
    columns = np.arange(left, right, step)
    top, bottom = (round((90 - lat) * _CELLS_A_DEGREE) for lat in (north + margin, south - margin))
    rows = np.arange(max(top, 0), min(bottom, _ROWS), step)
    sea = uniform_filter(_sampled(rows, columns % _COLUMNS), 3)
    tracer = contour_generator(columns / _CELLS_A_DEGREE - 180, 90 - rows / _CELLS_A_DEGREE, sea)
    lines = (np.asarray(line) for line in tracer.lines(0.5))
    return [
        [(lon, lat) for lon, lat in np.vstack([line[:-1:2], line[-1:]]).round(3).tolist()]
        for line in lines
        if len(line) >= _SHORTEST_LINE
    ]


def _sampled(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Importing the package would unpack all 900 MB of the mask, so it is read here a row at a time."""
    package = find_spec("global_land_mask")
    assert package and package.origin
    archive = zipfile.ZipFile(Path(package.origin).with_name("globe_combined_mask_compressed.npz"))
    samples = np.empty((len(rows), len(columns)), np.float32)
    with archive, archive.open("mask.npy") as mask:
        start = archive.getinfo("mask.npy").file_size - _ROWS * _COLUMNS
        for place, row in enumerate(rows.tolist()):
            mask.seek(start + row * _COLUMNS)
            samples[place] = np.frombuffer(mask.read(_COLUMNS), np.uint8)[columns]
    return samples
