"""Prints reference.json: what astropy and astropy_healpix give for seeded and awkward inputs."""

import json
import warnings

import astropy.units as u
import numpy as np
from astropy.coordinates import Distance, SkyCoord
from astropy_healpix import healpix_to_lonlat, lonlat_to_healpix

warnings.simplefilter("ignore")
random = np.random.default_rng(1)

AWKWARD = [(10, 90), (200, -90), (0, 12.3), (360, -55.5), (359.9999999, 0.01), (-20.1, 89.999)]
AWKWARD += [(1e-7, -89.999), (33, 41.8103), (123, -41.8104)]
SCATTERED = zip(random.uniform(0, 360, 24), np.degrees(np.arcsin(random.uniform(-1, 1, 24))))
POSITIONS = AWKWARD + [(round(lon, 5), round(lat, 5)) for lon, lat in SCATTERED]
FRAMES = {
    "ICRS": "icrs",
    "FK5": "fk5",
    "FK4": "fk4noeterms",
    "GALACTIC": "galactic",
    "ECLIPTIC": "barycentricmeanecliptic",
    "SUPER_GALACTIC": "supergalactic",
}


def position(coordinate):
    return [float(coordinate.spherical.lon.deg), float(coordinate.spherical.lat.deg)]


def healpix(order, lon, lat):
    index = int(lonlat_to_healpix(lon * u.deg, lat * u.deg, 2**order, order="nested"))
    centre = healpix_to_lonlat(index, 2**order, order="nested")
    return [order, lon, lat, str(index), [float(angle.deg) for angle in centre]]


def motion(ra, dec, parallax, pmra, pmdec, velocity, start, end):
    """Straight-line motion. apply_space_motion would add light time, which the catalogue omits."""
    star = SkyCoord(
        ra * u.deg,
        dec * u.deg,
        distance=Distance(parallax=parallax * u.mas),
        pm_ra_cosdec=pmra * u.mas / u.yr,
        pm_dec=pmdec * u.mas / u.yr,
        radial_velocity=velocity * u.km / u.s,
    )
    place = star.cartesian.without_differentials() + star.velocity * ((end - start) * u.yr)
    return [[ra, dec, parallax, pmra, pmdec, velocity, start, end], position(SkyCoord(place))]


def transform(source, target, lon, lat):
    moved = SkyCoord(lon * u.deg, lat * u.deg, frame=FRAMES[source]).transform_to(FRAMES[target])
    return [source, target, lon, lat, position(moved)]


PAIRS = [(source, target) for source in FRAMES for target in FRAMES if source != target]
print(
    json.dumps(
        {
            "healpix": [healpix(order, *place) for order in (0, 9, 29) for place in POSITIONS],
            "motions": [
                motion(269.44850, 4.73942, 546.976, -801.551, 10362.394, -110.47, 2016, 11800),
                motion(0.0001, 10, 5, -900, 20, 30, 2016, 2100),
                motion(40, 89.9999, 80, 3, 700, -12, 2016, 2050),
                motion(75, -90, 10, 100, -200, 0, 2000, 1900),
            ],
            "transforms": [transform(*pair, *place) for pair, place in zip(PAIRS, POSITIONS)],
        }
    )
)
