import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc.errors import DataWarning, InputError
from r_bridge import load_bbs

STATES = ["Connect.csv", "Delawar.csv", "RhodeIs.csv"]
JAYS = {"species": 4770, "year": 2018}


@pytest.fixture
def usgs(data_dir):
    return data_dir / "usgs"


@pytest.fixture
def release(usgs, tmp_path):
    for name in [*STATES, "routes_padded.csv"]:
        shutil.copyfile(usgs / name, tmp_path / name)
    return tmp_path


@pytest.fixture
def assert_published(data_dir):
    published = pd.read_csv(data_dir / "bbs_bluejay_2018_counts_east.csv")
    published = published.query("CountryNum == 840 and StateNum in (18, 21, 77)").sort_values(["StateNum", "Route"])

    def check(routes):
        assert len(routes) == 24
        np.testing.assert_array_equal(
            routes[["state", "route", "count", "bcr"]].astype(int),
            published[["StateNum", "Route", "SpeciesTotal", "BCR"]],
        )
        np.testing.assert_allclose(routes[["longitude", "latitude"]], published[["Longitude", "Latitude"]], atol=1e-4)

    return check


@pytest.mark.parametrize("routes", ["routes_padded.csv", "routes_unpadded.csv"])
def test_state_files_give_the_published_counts(usgs, routes, assert_published):
    assert_published(load_bbs([usgs / name for name in [*STATES, routes]], **JAYS))


def test_a_mixed_folder_leaves_migrants_out_and_admits_unrated_runs(usgs, assert_published):
    with pytest.warns(DataWarning, match="does not cover the state and year of 24 runs"):
        assert_published(load_bbs(usgs, species="blue  JAY", year=2018))


def test_zips_within_zips(usgs, tmp_path, assert_published):
    with zipfile.ZipFile(tmp_path / "States.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in STATES:
            archive.write(usgs / name, f"States/{name}")
    with zipfile.ZipFile(tmp_path / "release.zip", "w") as archive:
        archive.write(tmp_path / "States.zip", "States.zip")
        archive.write(usgs / "routes_padded.csv", "routes.csv")
    assert_published(load_bbs(tmp_path / "release.zip", **JAYS))
    assert_published(load_bbs(tmp_path, **JAYS))


def test_fifty_stops_are_summed(usgs):
    raw = pd.read_csv(usgs / "Migrants_50stop.csv")
    routes = load_bbs([usgs / "Migrants_50stop.csv", usgs / "routes_padded.csv"], species="06850", year=2018)
    assert len(routes) == len(raw.drop_duplicates(["CountryNum", "StateNum", "Route"]))
    assert routes["count"].sum() == raw[raw["AOU"] == 6850].filter(like="Stop").to_numpy().sum() > 8


def test_runs_in_both_layouts_count_once(release, assert_published):
    state = pd.read_csv(release / "RhodeIs.csv")
    stops = {f"Stop{i}": state[f"Count{i}"] if i % 10 == 0 else 0 for i in range(1, 51)}
    state.iloc[:, :7].assign(**stops).to_csv(release / "fifty9.csv", index=False)
    assert_published(load_bbs(release, **JAYS))


def test_old_route_header_and_repeated_runs(usgs):
    counts = pd.DataFrame(
        {"countrynum": 840, "statenum": 2, "Route": [1, 1, 2], "RPID": [102, 101, 101], "Year": 2012}
    ).assign(Aou=[4770, 4770, 10], count10=[9, 1, 5], count20=[9, 2, 5])
    routes = load_bbs([counts, usgs / "routes_old_header.csv"], species=4770, year=2012)
    assert routes["count"].tolist() == [3, 0]
    assert routes["latitude"].tolist() == [34.868688, 34.6386747]


def test_zeros_are_filled_or_dropped(release):
    raw = pd.concat(pd.read_csv(release / name) for name in STATES).query("Year >= 2018")
    rare = {"species": 510, "year": [2018, 2019]}
    assert len(load_bbs(release, **rare)) == raw["RouteDataID"].nunique()
    assert len(load_bbs(release, **rare, zeros=False)) == (raw["AOU"] == 510).sum() < 30


def test_weather_filters_runs_and_adds_empty_ones(usgs, release):
    weather = pd.read_csv(usgs / "weather_rebuilt.csv").query("Year == 2017")
    weather.loc[weather.index[0], "RunType"] = 0
    birdless = weather[-1:].assign(StateNum=18, Route=2, RunType=1)
    elsewhere = birdless.assign(StateNum=2)
    pd.concat([weather, birdless, elsewhere]).to_csv(release / "weather.csv", index=False)
    routes = load_bbs(release, species=4770, year=2017).set_index(["state", "route"])
    good = weather.query("RunType == 1")
    assert set(routes.index) == {*zip(good["StateNum"], good["Route"], strict=True), (18, 2)}
    assert routes.loc[(18, 2), "count"] == 0
    runs = pd.concat(pd.read_csv(release / name) for name in STATES).query("Year == 2017")["RouteDataID"]
    assert len(load_bbs(release, species=4770, year=2017, acceptable_only=False)) == runs.nunique() + 1


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (
            "SpeciesList.csv",
            "Seq,AOU,English_Common_Name,French_Common_Name,Genus,Species\n"
            "1,07610,American Robin,Merle d'Amérique,Turdus,migratorius\n",
        ),
        (
            "SpeciesList.txt",
            "A preamble, of some length\n\n"
            "Seq  AOU   English_Common_Name  French_Common_Name  Genus   Species\n"
            "---- ----- -------------------- ------------------- ------- -----------\n"
            "1    07610 American Robin       Merle d'Amérique    Turdus  migratorius\n",
        ),
    ],
    ids=["csv", "fixed width"],
)
def test_names_come_from_the_species_list(release, file, text):
    (release / file).write_text(text, encoding="latin-1")
    expected = load_bbs(release, species=7610, year=2018)
    for name in ("American Robin", "merle d'amérique", "Turdus migratorius"):
        assert load_bbs(release, species=name, year=2018).equals(expected)
    with pytest.raises(InputError, match="did you mean american robin"):
        load_bbs(release, species="Amercan Robin", year=2018)


@pytest.mark.r
def test_tables_saved_from_r(release, data_dir, rscript, assert_published):
    rscript(f"""
        bird <- do.call(rbind, lapply(c("Connect.csv", "Delawar.csv", "RhodeIs.csv"), read.csv))
        saveRDS(list(bird = bird, route = read.csv("routes_padded.csv", fileEncoding = "latin1")), "all.rds")
        jays <- read.csv("{data_dir}/bbs_bluejay_2018_counts_east.csv")
        save(jays, file = "jays.rda")
    """)
    assert_published(load_bbs(release / "all.rds", **JAYS))
    assert_published(load_bbs(release / "jays.rda", year=2018).query("country == 840 and state in (18, 21, 77)"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"year": 2001}, "2016 to 2019"),
        ({"species": 4771}, "none of the files"),
        ({"species": "Dodo"}, "SpeciesList"),
        ({"species": None}, "several species"),
    ],
)
def test_bad_requests(release, change, message):
    with pytest.raises(InputError, match=message):
        load_bbs(release, **JAYS | change)


def test_incomplete_releases(usgs, release):
    with pytest.raises(InputError, match="No route coordinates"):
        load_bbs(usgs / "Connect.csv", **JAYS)
    with pytest.raises(InputError, match="No survey counts"):
        load_bbs(usgs / "routes_padded.csv", **JAYS)
    with pytest.raises(InputError, match="no coordinates for 14 runs"):
        load_bbs([usgs / "Connect.csv", usgs / "routes_old_header.csv"], **JAYS)
    (release / "Weather.zip").write_text("cut short")
    with pytest.raises(InputError, match=r"Weather\.zip cannot be read"):
        load_bbs(release, **JAYS)


@pytest.mark.parametrize(
    ("species", "codes"),
    [
        ("Northern Flicker", [4120, 4130, 4123, 4125]),
        ("Colaptes auratus", [4120, 4130, 4123, 4125]),
        ("Pic flamboyant", [4120, 4130, 4123, 4125]),
        ("Dark-eyed Junco", [5670, 5671, 5677]),
        ("Great Blue Heron", [1940, 1920]),
        ("Mallard", [1320, 1331]),
        ("Yellow-shafted Flicker", [4120]),
        ("Colaptes auratus cafer", [4130]),
        ("Great White Heron", [1920]),
        (4120, [4120]),
    ],
)
def test_a_species_counts_all_its_forms_and_a_form_only_itself(usgs, species, codes):
    routes = load_bbs([forms(), forms(), usgs / "SpeciesList_2014.txt"], species=species, year=2018)
    assert routes["count"].tolist() == [forms().set_index("AOU").SpeciesTotal[codes].sum()]


def test_the_code_of_a_species_warns_of_the_forms_that_it_leaves_out(usgs):
    with pytest.warns(DataWarning, match=r"4120 \(\(Yellow-shafted.*4130.*add them up"):
        assert load_bbs([forms(), usgs / "SpeciesList_2014.txt"], species=4123, year=2018)["count"].tolist() == [4]


def test_real_flickers_are_found_under_their_subspecies(usgs):
    files = [usgs / name for name in [*STATES, "routes_padded.csv", "SpeciesList_2014.txt"]]
    named, coded = (load_bbs(files, species=species, year=2018)["count"] for species in ("Northern Flicker", 4120))
    assert named.sum() > 0 and named.equals(coded)


def forms():
    """One run, with counts that no other choice of codes adds up to. 1326 is a cross of two species."""
    codes = [4120, 4130, 4123, 4125, 5670, 5671, 5677, 1940, 1920, 1320, 1331, 1326]
    run = {"CountryNum": 840, "StateNum": 18, "Route": 1, "Year": 2018, "Latitude": 41.5, "Longitude": -72.5}
    return pd.DataFrame({**run, "AOU": codes, "SpeciesTotal": 2 ** np.arange(len(codes))})
