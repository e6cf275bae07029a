"""Writes icrs-reference.json: positions in other frames, and where astropy puts them in ICRS.

Run it in this folder, and then format the result with Prettier.
"""

import json

from astropy.coordinates import FK4, FK5, BarycentricMeanEcliptic, Galactic, SkyCoord, Supergalactic

FRAMES = [
    ({"system": "eq_FK4"}, FK4()),
    ({"system": "eq_FK4", "equinox": "B1900"}, FK4(equinox="B1900")),
    ({"system": "eq_FK4", "equinox": "1875.0"}, FK4(equinox="B1875")),
    ({"system": "eq_FK4", "equinox": "B1950", "epoch": "B1983.5"}, FK4(obstime="B1983.5")),
    ({"system": "eq_FK5", "equinox": "J1975"}, FK5(equinox="J1975")),
    ({"system": "eq_FK5", "equinox": "J2050"}, FK5(equinox="J2050")),
    ({"system": "galactic"}, Galactic()),
    ({"system": "supergalactic"}, Supergalactic()),
    ({"system": "ecl_FK5"}, BarycentricMeanEcliptic()),
]
POSITIONS = [(0, 0), (10.0004, 40.9952), (359.999, -30), (186.6385, 2.3287), (100, 90), (250, -89.9)]


def in_icrs(frame, lon, lat):
    moved = SkyCoord(lon, lat, unit="deg", frame=frame).icrs
    return [lon, lat, round(moved.ra.deg, 10), round(moved.dec.deg, 10)]


with open("icrs-reference.json", "w") as file:
    json.dump([[coosys, [in_icrs(frame, *at) for at in POSITIONS]] for coosys, frame in FRAMES], file)
