"""Degrees in any spelling are read, and the usual slips in locations are named."""

import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.files import read_table
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

UTM = (430e3, 520e3), (5650e3, 5790e3)


def sites(east=(33, 36), north=(-15, -12), names=("a", "b"), n=120):
    rng = np.random.default_rng(0)
    return pd.DataFrame({names[0]: rng.uniform(*east, n), names[1]: rng.uniform(*north, n), "z": rng.normal(size=n)})


def learn(data, crs="EPSG:4326", coords=("a", "b")):
    return Design.learn(ModelSpec("z ~ 1", coords=coords, crs=crs, family="gaussian"), data)


@pytest.mark.parametrize(
    ("data", "crs"),
    [(sites(), 4326), (sites((-3, 1), (5, 11)), 4326), (sites((-9, 9), (-9, 9)), 4326), (sites(*UTM), None)],
)
def test_a_site_at_the_origin(data, crs):
    data = data.copy()
    data.loc[[4, 9], ["a", "b"]] = 0
    with pytest.warns(DataWarning, match=r"\(0, 0\) in 2 rows \(4, 9\)"):
        learn(data, crs)


@pytest.mark.parametrize(
    ("box", "crs", "slip", "cause"),
    [
        ((), 4326, lambda xy: xy * [1, -1], "lost minus sign in 'b'"),
        (((-9, -6.5), (37, 42)), 4326, lambda xy: xy * [-1, 1], "lost minus sign in 'a'"),
        (((-8, -5), (-30, -20)), 4326, abs, "minus sign in 'a' and 'b'"),
        (((-7, -2), (48, 60)), 4326, abs, "lost minus sign in 'a'"),
        (((1, 7), (54, 59)), 4326, lambda xy: xy[:, ::-1], "swapped"),
        (UTM, 32609, lambda xy: xy[:, ::-1], "swapped"),
        (UTM, 32609, lambda xy: xy / 1000, "kilometres among metres"),
    ],
)
def test_a_slip_in_some_rows(box, crs, slip, cause):
    data = sites(*box)
    data.loc[[4, 9], ["a", "b"]] = slip(data.loc[[4, 9], ["a", "b"]].to_numpy())
    with pytest.warns(DataWarning, match=rf"2 rows \(4, 9\).*{cause}"):
        learn(data, crs)


@pytest.mark.parametrize(
    "names",
    [
        ("decimalLongitude", "decimalLatitude"),
        ("HaulLong", "HaulLat"),
        ("SHOOTLONG", "SHOOTLAT"),
        ("LONGNUM", "LATNUM"),
        ("gps_lng", "gps_lat"),
        ("LonDD", "LatDD"),
    ],
)
def test_latitude_first_is_refused(names):
    learn(sites(names=names), coords=names)
    with pytest.raises(InputError, match="swapped"):
        learn(sites(names=names), coords=names[::-1])


@pytest.mark.parametrize(
    ("data", "crs", "cause"),
    [
        (sites(names=("POINT_X", "POINT_Y")).iloc[:, [1, 0, 2]], 4326, "swapped"),
        (sites(*UTM, names=("Easting", "Northing")).iloc[:, [1, 0, 2]], 32609, "swapped"),
        (sites(*UTM[::-1]), 32609, "swapped"),
        (sites((430, 520), (5650, 5790)), 32609, "kilometres"),
        (sites((430, 520), (5650, 5790)), "+proj=utm +zone=9", "kilometres"),
        (sites((-900, 900), (900, 2000)), 5070, "kilometres"),
        (sites((90, 100), (35, 45)), 4269, "minus sign"),
    ],
)
def test_a_slip_in_every_row(data, crs, cause):
    with pytest.warns(DataWarning, match=cause):
        learn(data, crs, tuple(data.columns[:2]))


@pytest.mark.parametrize(
    ("data", "crs"),
    [
        (sites((34, 41), (-4.5, 4.5)), 4326),
        (pd.concat([sites((172, 180), (51, 54)), sites((-180, -178), (51, 54), n=9)]), 4326),
        (pd.concat([sites((-9, -6.5), (37, 42)), sites((-28, -25), (37, 39), n=4)]), 4326),
        (sites((-7, 1), (50, 58)), 4326),
        (sites((-5, 5), (-5, 5)).round(), 4326),
        (pd.concat([sites((0, 50), (0, 50)), sites((0, 0), (0, 0), n=1)]), None),
        (sites((430, 520), (5650, 5790)), "+proj=utm +zone=9 +units=km"),
        (sites((-900, 900), (-900, 900)), "+proj=aeqd +lat_0=50 +lon_0=8"),
        (sites((-200e3, 1300e3), (6000e3, 6900e3)), 32602),
        (sites((3.4e6, 3.5e6), (5.5e6, 5.6e6), names=("Y", "X")), 31467),
        (sites(names=("plateau", "along")), 4326),
    ],
)
def test_honest_locations_are_quiet(data, crs):
    learn(data, crs, tuple(data.columns[:2]))


@pytest.mark.parametrize(
    "spelling",
    [
        "12°30'36\"S",
        "12° 30\u2032 36\u2033 S",
        "S 12º30.6'",
        "-12°30'36''",
        "12 30 36 S",
        "-12:30:36",
        "12d30m36sS",
        "12.51°S",
        "12,51 s",
        "12.51 South",
    ],
)
def test_spelled_degrees_are_the_decimal_ones(tmp_path, spelling):
    clean = pd.DataFrame({"lon": [-0.5, 8.25, 9], "lat": [-12.51, 3.5, 4], "z": [1.0, 2, 4]})
    spelled = clean.assign(lon=["-0°30'", "8°15'E", "9"], lat=[spelling, "3.5N", "4"])
    expected = learn(clean, coords=("lon", "lat"))[1].xy
    design, rows = learn(spelled, coords=("lon", "lat"))
    np.testing.assert_allclose(rows.xy, expected)
    np.testing.assert_allclose(design.keep(spelled).lat, clean.lat)
    spelled.to_csv(tmp_path / "t.csv", index=False)
    np.testing.assert_allclose(read_table(tmp_path / "t.csv"), clean)


@pytest.mark.parametrize(
    ("b", "message"),
    [(["5°10'N", "5°75'N"], "row 1"), (["5°10'N", "-5°10'N"], "row 1"), (["5°10'E", "6°10'E"], "swapped")],
)
def test_impossible_degrees_are_refused(b, message):
    with pytest.raises(InputError, match=message):
        learn(pd.DataFrame({"a": [1.5, 2.5], "b": b, "z": [1.0, 2]}))


def test_zones_and_aspects_stay_text(tmp_path):
    (tmp_path / "t.csv").write_text("zone,aspect,n\n32N,45°,1\n33S,90°,2\n", encoding="utf-8")
    assert read_table(tmp_path / "t.csv").iloc[0].tolist() == ["32N", "45°", 1]
