"""Checks collections' footprints, times and bands against astropy, on real and generated files."""

import gzip
import pathlib
import shutil
import warnings

import astropy
import numpy as np
import pytest
import pyvo
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from astropy.wcs import WCS

from conftest import running

iers.conf.auto_download = False
iers.conf.auto_max_age = None
pytestmark = pytest.mark.filterwarnings("ignore")

PACKAGES = pathlib.Path(astropy.__file__).parent.parent
WCS_DATA = PACKAGES / "astropy/wcs/tests/data"
PROJECTIONS = ["TAN", "SIN", "ARC", "STG", "ZEA", "ZPN", "CAR", "AIT"]

REAL_FILES = [
    "astropy/io/fits/tests/data/checksum.fits",
    "astropy/io/fits/tests/data/comp.fits",
    "astropy/io/fits/tests/data/scale.fits",
    "astropy/io/fits/tests/data/test0.fits",
    "astropy/nddata/tests/data/sip-wcs.fits",
    "astropy/wcs/tests/data/j94f05bgq_flt.fits",
    "astroquery/cadc/tests/data/query_images.fits",
    "astroquery/image_cutouts/first/tests/data/image.fits",
    "astroquery/ipac/irsa/irsa_dust/tests/data/test.fits",
    "astroquery/ipac/irsa/sha/tests/data/img.fits",
    "astroquery/magpis/tests/data/image.fits",
    "astroquery/ukidss/tests/data/image.fits",
]
UNREADABLE_FILES = [
    "astropy/modeling/tests/data/1904-66_AZP.fits",
    "astropy/wcs/tests/data/dist_lookup.fits.gz",
    "astropy/wcs/tests/data/dss.14.29.56-62.41.05.fits.gz",
    "sunpy/data/test/aia_171_level1.fits",
]


def sky_header(code, size, scale, at=(150, 2), axes=("RA--", "DEC-"), **others):
    header = {"NAXIS1": size[0], "NAXIS2": size[1]}
    for i in (0, 1):
        header[f"CTYPE{i + 1}"] = f"{axes[i]}-{code}"
        header[f"CRVAL{i + 1}"] = at[i]
        header[f"CRPIX{i + 1}"] = (size[i] + 1) / 2
        if scale:
            header[f"CDELT{i + 1}"] = scale * (2 * i - 1)
    if code == "ZPN":
        header.update(PV2_1=1, PV2_3=0.05)
    return {**header, **others}


def generated_headers():
    galactic = ("GLON", "GLAT")
    places = {"north": (30, 90), "south": (200, -89.9), "zero": (0, -20), "mid": (359.9, 40)}
    for code in PROJECTIONS:
        for name, at in places.items():
            yield f"{code}_{name}", sky_header(code, (300, 200), 0.004, at, CROTA2=25)
        yield f"{code}_wide", sky_header(code, (300, 200), 0.25, (10, -35))
        yield f"{code}_vast", sky_header(code, (300, 200), 0.9, (100, 20), galactic)
        yield f"{code}_offset", sky_header(code, (300, 200), 0.3, (80, 5), CRPIX1=-20, CRPIX2=30)
        yield f"{code}_lonpole", sky_header(code, (90, 60), 0.5, (80, 25), LONPOLE=40, LATPOLE=-60)
    yield "AIT_all", sky_header("AIT", (330, 170), 1, (0, 0), galactic)
    yield "CAR_all", sky_header("CAR", (360, 180), 1, (180, 0))
    yield "CAR_strip", sky_header("CAR", (720, 20), 0.5, (0, 0), galactic)
    yield "CAR_cap", sky_header("CAR", (360, 30), 1, (0, 0), CRPIX2=-59.5)
    yield "CAR_no_poles", sky_header("CAR", (360, 170), 1, (0, 0))
    yield "ZEA_all", sky_header("ZEA", (240, 240), 1, (0, 90), galactic)
    yield "ARC_most", sky_header("ARC", (330, 330), 1)
    yield "SIN_disc", sky_header("SIN", (130, 130), 1)
    yield "SIN_slant", sky_header("SIN", (200, 200), 0.2, PV2_1=0.1, PV2_2=0.6)

    small = ("TAN", (400, 250), 0.001)
    yield "fk4", sky_header(*small, EQUINOX=1950.0)
    yield "fk4_1900", sky_header(*small, RADESYS="FK4", EQUINOX=1900.0)
    yield "fk4_no_e", sky_header(*small, RADESYS="FK4-NO-E", EQUINOX=1950.0)
    yield "fk5_1975", sky_header(*small, RADECSYS="FK5", EQUINOX=1975.0)
    yield "epoch", sky_header(*small, EPOCH=2010.0)
    yield "swapped", sky_header(*small, (-30, 45), ("DEC-", "RA--"), CDELT1=0.002, CROTA1=20)
    yield "crota", sky_header(*small, CDELT1=-0.003, CROTA2=-70)
    yield "pc", sky_header(*small, CDELT1=0.002, PC1_1=0.8, PC1_2=-0.6, PC2_1=0.5, PC2_2=0.9)
    yield "old_pc", sky_header(*small, PC001001=0.8, PC001002=-0.6, PC002001=0.6, PC002002=0.8)
    yield "cd", sky_header(*small, CD1_2=0.0003, CD2_1=0.0004, CROTA2=10)
    yield "arcsec", sky_header("TAN", (400, 250), 2, (36000, 7200), CUNIT1="arcsec", CUNIT2="arcsec")
    yield "vlbi", sky_header("SIN", (256, 256), 3e-8)
    matrix = dict(CD1_1=-5e-4, CD1_2=1e-4, CD2_1=1e-4, CD2_2=5e-4)
    sip = dict(A_ORDER=3, B_ORDER=3, A_2_0=3e-5, A_1_2=2e-7, B_1_1=-6e-5, B_0_3=2e-7)
    yield "sip", sky_header("TAN-SIP", (800, 600), None, **matrix, **sip)
    terms = dict(PV1_0=0.01, PV1_1=1.02, PV1_3=0.02, PV1_5=0.1, PV1_9=-0.5, PV1_11=0.3, PV1_20=9)
    terms.update(PV2_1=0.97, PV2_2=0.03, PV2_4=0.2, PV2_8=0.6, PV2_23=5, PV2_39=40)
    yield "tpv", sky_header("TPV", (800, 600), None, **matrix, **terms)
    yield "scamp", sky_header("TAN", (800, 600), None, **matrix, **terms)


def write_image(path, cards):
    header = fits.Header(cards)
    shape = [header[f"NAXIS{i}"] for i in (3, 2, 1) if f"NAXIS{i}" in header]
    header.strip()
    fits.PrimaryHDU(np.zeros(shape, np.uint8), header).writeto(path, output_verify="ignore")


SPECTRAL_AXES = {
    "wave": dict(CTYPE3="WAVE", CUNIT3="Angstrom", CRVAL3=4000, CDELT3=25),
    "log": dict(CTYPE3="WAVE-LOG", CUNIT3="nm", CRVAL3=400, CDELT3=9),
    "air": dict(CTYPE3="AWAV", CUNIT3="um", CRVAL3=0.5, CDELT3=0.01),
    "freq": dict(CTYPE3="FREQ", CRVAL3=1.4e9, CDELT3=-1e6),
    "energy": dict(CTYPE3="ENER", CUNIT3="keV", CRVAL3=2, CDELT3=0.1),
    "vrad": dict(CTYPE3="VRAD", CUNIT3="km/s", CRVAL3=9000, CDELT3=50, RESTFRQ=1.42e9),
    "vopt": dict(CTYPE3="VOPT", CRVAL3=9e6, CDELT3=5e4, RESTWAV=6.563e-7),
    "velo": dict(CTYPE3="VELO", CRVAL3=9e6, CDELT3=5e4, RESTFRQ=1.15e11),
}
TIME_SCALES = {"UTC": "utc", "TAI": "tai", "TT": "tt", "TDB": "tdb"}
DATES = ["1975-03-01T10:00:00", "2016-12-31T23:00:00.5", "2017-01-01T00:00:20", "2024-05-06T07:08:09"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("collections")
    folder = root / "files"
    for kind in ("sky", "unreadable", "cubes", "times"):
        (folder / kind).mkdir(parents=True)
    for kind, paths in (("sky", REAL_FILES), ("unreadable", UNREADABLE_FILES)):
        for path in paths:
            shutil.copy(PACKAGES / path, folder / kind / path.replace("/", "_"))
    maps = [WCS_DATA / f"maps/1904-66_{code}.hdr" for code in PROJECTIONS]
    for path in [*maps, WCS_DATA / "irac_sip.hdr", WCS_DATA / "tpvonly.hdr"]:
        if path.exists():
            write_image(folder / f"sky/{path.stem}.fits", fits.Header.fromstring(path.read_text()))
    for name, cards in generated_headers():
        write_image(folder / f"sky/{name}.fits", cards)

    chips = [fits.Header(sky_header("TAN", (50, 80), 0.002, CRPIX1=x)) for x in (-5, 55)]
    plain = [fits.ImageHDU(np.zeros((80, 50), np.int16), chip) for chip in chips]
    packed = [fits.CompImageHDU(chip.data, chip.header) for chip in plain]
    fits.HDUList([fits.PrimaryHDU(), *packed]).writeto(folder / "sky/mosaic.fits.fz")
    with gzip.open(folder / "sky/gzipped.fits.gz", "wb") as out:
        out.write((PACKAGES / "astropy/wcs/tests/data/j94f05bgq_flt.fits").read_bytes())

    for name, cards in SPECTRAL_AXES.items():
        cube = sky_header("SIN", (4, 4), 0.01, NAXIS3=20, CRPIX3=3, **cards)
        write_image(folder / f"cubes/{name}.fits", cube)
    for scale in TIME_SCALES:
        for at, date in enumerate(DATES):
            cards = {"NAXIS1": 2, "NAXIS2": 2, "DATE-OBS": date, "TIMESYS": scale}
            write_image(folder / f"times/{scale}_{at}.fits", cards)

    with running(root) as server:
        report = server.run("collection", "add", "test", folder)
        service = pyvo.dal.TAPService(f"{server.url}/tap")
        rows = service.run_sync("SELECT * FROM ivoa.ObsCore").to_table()
        yield folder, service, {row["obs_id"]: row for row in rows}, report


def celestial_images(path):
    """Lists the WCS and the size of each image that has celestial axes."""
    with fits.open(path, lazy_load_hdus=False) as hdus, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for hdu in hdus:
            if hdu.is_image and hdu.header["NAXIS"] > 1 and "-" in hdu.header.get("CTYPE1", ""):
                header = fits.Header(hdu.header.cards)
                # astropy ignores INHERIT, and this version does not know SCAMP's name for TPV.
                if header.get("INHERIT") and "EQUINOX" in hdus[0].header:
                    header.setdefault("EQUINOX", hdus[0].header["EQUINOX"])
                if "PV2_39" in header:
                    header.update(CTYPE1="RA---TPV", CTYPE2="DEC--TPV")
                size = np.array([header["NAXIS1"], header["NAXIS2"]])
                yield WCS(header, naxis=2), size


def frame_of(wcs):
    """astropy finds no frame for swapped axes, so they are put in order first."""
    return astropy.wcs.utils.wcs_to_celestial_frame(wcs.sub(["longitude", "latitude"]))


def to_sky(wcs, pixels):
    world = wcs.all_pix2world(*pixels, 0)
    return SkyCoord(world[wcs.wcs.lng], world[wcs.wcs.lat], unit="deg", frame=frame_of(wcs)).icrs


def probes_of(images, random):
    """Returns points inside and outside the images, many of them near an edge, and which is which."""
    shares = random.uniform(-0.1, 1.1, (2, 120))
    shares[0, :30] = random.choice([-0.004, 0.004, 0.996, 1.004], 30)
    shares[1, 20:50] = random.choice([-0.004, 0.004, 0.996, 1.004], 30)
    anywhere = random.uniform([[0], [-1]], [[360], [1]], (2, 60))
    ra, dec = [anywhere[0]], [np.degrees(np.arcsin(anywhere[1]))]
    for wcs, size in images:
        points = to_sky(wcs, shares * size[:, None] - 0.5)
        ra.append(points.ra.deg)
        dec.append(points.dec.deg)
    ra, dec = np.concatenate(ra), np.concatenate(dec)
    points = SkyCoord(ra[np.isfinite(ra)], dec[np.isfinite(ra)], unit="deg")
    inside, unclear = np.zeros((2, len(points)), bool)
    for wcs, size in images:
        native = points.transform_to(frame_of(wcs)).spherical
        world = [native.lon.deg, native.lat.deg][:: 1 if wcs.wcs.lng == 0 else -1]
        pixels = np.array(wcs.all_world2pix(*world, 0, quiet=True))
        # A projection may also give a pixel for a point on the far side, which leads elsewhere.
        is_true = to_sky(wcs, pixels).separation(points).deg < 1e-3
        depth = np.minimum(pixels + 0.5, size[:, None] - 0.5 - pixels).min(axis=0) / size.max()
        inside |= is_true & (depth > 0)
        unclear |= is_true & (abs(depth) < 1e-3)
    return points[~unclear], inside[~unclear]


def sky_files(folder):
    return {f"sky/{path.name.split('.fits')[0]}": path for path in sorted(folder.glob("sky/*"))}


def test_footprints_hold_the_points_that_astropy_puts_in_the_image(site):
    folder, service, rows, _ = site
    random = np.random.default_rng(1)
    wrong = {}
    for name, path in sky_files(folder).items():
        points, inside = probes_of(list(celestial_images(path)), random)
        assert inside.sum() > 10, name
        upload = Table({"n": np.arange(len(points)), "ra": points.ra.deg, "dec": points.dec.deg})
        found = service.run_sync(
            f"""SELECT n FROM TAP_UPLOAD.points JOIN ivoa.ObsCore
                ON 1 = CONTAINS(POINT(ra, dec), s_region) WHERE obs_id = '{name}'""",
            uploads={"points": upload},
        )
        differing = set(found["n"]) ^ set(np.flatnonzero(inside))
        if differing:
            wrong[name] = f"{len(differing)} of {len(points)}"
    assert wrong == {}


def test_centres_and_corners_agree_with_astropy(site):
    folder, _, rows, _ = site
    wrong = {}
    for name, path in sky_files(folder).items():
        (wcs, size), *others = celestial_images(path)
        centre = to_sky(wcs, (size - 1) / 2)
        if others or not np.isfinite(centre.ra):
            continue
        row = rows[name]
        errors = [centre.separation(SkyCoord(row["s_ra"], row["s_dec"], unit="deg")).arcsec]
        corners = to_sky(wcs, np.array([[0, 0, 1, 1], [0, 1, 1, 0]]) * size[:, None] - 0.5)
        if row["s_region"].startswith("POLYGON") and np.isfinite(corners.ra).all():
            numbers = np.array(row["s_region"].split()[2:], float)
            vertices = SkyCoord(numbers[::2], numbers[1::2], unit="deg")
            errors += list(vertices[:, None].separation(corners).arcsec.min(axis=0))
        if max(errors) > 0.002:
            wrong[name] = max(errors)
    assert wrong == {}


def test_maps_of_the_whole_sky_are_one_circle(site):
    _, _, rows, _ = site
    whole = {name for name, row in rows.items() if row["s_region"].startswith("CIRCLE")}
    assert whole == {"sky/AIT_all", "sky/CAR_all", "sky/ZEA_all"}


def test_a_wcs_that_cannot_be_read_is_reported_and_gets_no_footprint(site):
    _, _, rows, report = site
    unreadable = {name: row for name, row in rows.items() if name.startswith("unreadable/")}
    assert len(unreadable) == len(UNREADABLE_FILES)
    for name, row in unreadable.items():
        assert row["s_region"] == "" and np.ma.is_masked(row["s_ra"])
        assert any(name in line and "no footprint" in line for line in report.splitlines())


@pytest.mark.parametrize("name", SPECTRAL_AXES)
def test_bands_agree_with_astropy(site, name):
    folder, _, rows, _ = site
    wcs = WCS(fits.getheader(folder / f"cubes/{name}.fits")).spectral
    if name != "log":
        wcs.wcs.sptr("WAVE-???")
    ends = sorted(wcs.wcs_pix2world([-0.5, 19.5], 0)[0])
    row = rows[f"cubes/{name}"]
    assert [row["em_min"], row["em_max"]] == pytest.approx(ends, rel=2e-5 if name == "air" else 1e-6, abs=0)
    assert (row["dataproduct_type"], row["em_xel"]) == ("cube", 20)


@pytest.mark.parametrize("scale", TIME_SCALES)
def test_times_agree_with_astropy(site, scale):
    _, _, rows, _ = site
    for at, date in enumerate(DATES):
        # astropy's own MJD stretches a day that has a leap second, so this goes by the clock time.
        clock = np.datetime64(Time(date, scale=TIME_SCALES[scale]).utc.isot)
        expected = (clock - np.datetime64("1858-11-17")) / np.timedelta64(1, "D")
        assert rows[f"times/{scale}_{at}"]["t_min"] == pytest.approx(expected, abs=0.003 / 86400)
