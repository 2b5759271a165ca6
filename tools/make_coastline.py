"""Write the report's coastline from Natural Earth's 1:50m land, which is in the public domain.

    python tools/make_coastline.py ne_50m_land.shp

It needs the package pyshp. Points are kept to a hundredth of a degree.
"""

import sys
from pathlib import Path

import numpy as np
import shapefile

if __name__ == "__main__":
    shapes = shapefile.Reader(sys.argv[1]).shapes()
    rings = [ring for shape in shapes for ring in np.split(np.array(shape.points), shape.parts[1:])]
    np.savez_compressed(
        Path(__file__).parents[1] / "app" / "report" / "coastline.npz",
        hundredths=np.rint(100 * np.concatenate(rings)).astype("int16"),
        lengths=np.array([len(ring) for ring in rings], "int32"),
    )
