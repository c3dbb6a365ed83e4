"""Contacts, stations and horizon masks as their files come."""

import json
import random

import pytest
from network_samples import GMAT_REPORT, HOME, SITE, STK_REPORT, at, period, raise_with

import nlpmiom
from nlpmiom.files.reading import read_named_files

START, END = "2025-03-01T23:55:00Z", "2025-03-02T00:05:00Z"
AWAY, ISS = HOME | {"name": "Away"}, {"altitude_km": 500, "object": 25544}


@pytest.fixture
def read(tmp_path):
    def read(key, content, **tables):
        path = tmp_path / "list.txt"
        text = content if isinstance(content, str | bytes) else json.dumps(content, indent=1)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        named = {"station": [SITE | {key: path}]} if key == "mask_file" else {key: path}
        return read_named_files(raise_with(**(named | tables)))

    return read


def aws(status, start=START, end=END):
    return {"groundStation": "Home", "startTime": start, "endTime": end, "contactStatus": status}


def satnogs(**keys):
    usual = {"start": START, "end": END, "ground_station": 12, "station_name": "Home"}
    return usual | {"norad_cat_id": 25544, "status": "future"} | keys


CONTACTS = [
    f"observer,start,end\nHome,{START},{END}\n",
    f"Home\t{START}\t{END}",
    f"Bookings\r\n\r\nStation;Start (UTC);End (UTC);\r\nHOME;{START};{END};\r\n;;;".encode(
        "utf-16"
    ),
    "Facility  Start Time (UTCG)     Stop Time (UTCG)\n--------  -----------------     ----------\n"
    "Home      1 Mar 2025 23:55:00   2 Mar 2025 00:05:00",
    "Date,AOS,LOS\n2025-03-01,23:55,00:05",
    "Site,Start Date,Start Time,End Date,End Time\nHome,2025-03-01,23:55,2025-03-02,00:05",
    "station,start (UTC+1),end (UTC+1)\nHome,2025-03-02 00:55,2025-03-02 01:05",
    f"| station | start | duration (min) |\n|---|---|---|\n| Home | {START} | 10 |",
    f"station,start,end,status\nHome,{START},{END},Confirmed\nHome,{at(0)},{at(9)},Cancelled",
    {"contactList": [aws("SCHEDULED"), aws("AVAILABLE", str(at(0))), aws("AWS_CANCELLED")]},
    {"contactList": [aws("PREPASS", 1740873300.0, 1740873900)]},
    [satnogs(), satnogs(status="failed")],
    {"contactList": [aws("SCHEDULED")], "nextToken": None},
    "Target: Sat\n\nObserver   Start Time (UTCGregorian)   Stop Time (UTCGregorian)   \n"
    "    Home   01 Mar 2025 23:55:00.000    02 Mar 2025 00:05:00.000   \n",
    '"Access","Start Time (UTCG)","Stop Time (UTCG)"\n1,1 Mar 2025 23:55:00,2 Mar 2025 00:05:00\n\n'
    'Statistics\n"Min Duration",1,1 Mar 2025 23:55:00,2 Mar 2025 00:05:00\n"Mean Duration",,,600',
]


@pytest.mark.parametrize("content", CONTACTS, ids=range(len(CONTACTS)))
def test_every_form_gives_the_same_contact(read, content):
    problem, warnings = read("contacts_file", content)
    assert problem.contact == (nlpmiom.Contact(observer="Home", start=START, end=END),)
    assert (problem.contacts_file, warnings) == (None, [])


def test_a_booking_of_an_unknown_station_is_left_out_with_a_warning(read):
    problem, (warning,) = read("contacts_file", f"Home,{START},{END}\nAway,{START},{END}")
    assert len(problem.contact) == 1
    assert warning.startswith("list.txt: line 2: no station, relay or sector is called 'Away'")


def test_the_bookings_of_another_craft_are_left_out_or_warned_of(read):
    both = [satnogs(), satnogs(norad_cat_id=43017, station_name="Else")]
    station = [HOME | {"name": "12"}]
    assert "2 spacecraft" in read("contacts_file", both, station=station)[1][0]
    problem, warnings = read("contacts_file", both, station=station, initial=ISS)
    assert (len(problem.contact), warnings) == (1, [])
    (warning,) = read("contacts_file", both[1:], station=station, initial=ISS)[1]
    assert "are of '43017', and not of '25544', but are used" in warning


@pytest.mark.parametrize(
    "first, words",
    [
        ({"status": "failed"}, "no booked contact of '25544': line 3 is 'failed', .* of '43017'"),
        ({"norad_cat_id": 7530}, "are of '7530', '43017', and not of '25544'"),
    ],
)
def test_another_crafts_bookings_never_stand_in_for_ours(read, first, words):
    with pytest.raises(nlpmiom.InputError, match=words):
        read("contacts_file", [satnogs(**first), satnogs(norad_cat_id=43017)], initial=ISS)


def test_an_aws_list_is_filtered_by_the_satellites_arn(read):
    arn = "arn:aws:groundstation::111122223333:satellite/"
    ours, theirs = aws("SCHEDULED"), aws("SCHEDULED", str(at(0)))
    both = {
        "contactList": [ours | {"satelliteArn": arn + "a1"}, theirs | {"satelliteArn": arn + "b2"}]
    }
    tle = """
1 90011U 27999A   27060.00000000  .00000000  00000-0  00000-0 0  9992
2 90011  53.0000 140.0000 0002000  90.0000  20.0000 15.06000000  1002"""
    tables = {"initial": {"tle": tle}, "epoch": None}
    assert "'a1', 'b2', and the bookings of all" in read("contacts_file", both, **tables)[1][0]
    problem, warnings = read("contacts_file", both, contacts_object=arn + "a1", **tables)
    assert problem.contact == (nlpmiom.Contact(observer="Home", start=START, end=END),)
    assert not [warning for warning in warnings if "list.txt" in warning]
    with pytest.raises(nlpmiom.InputError, match="not of 'c3', which contacts_object names"):
        read("contacts_file", both, contacts_object="c3", **tables)


def test_the_user_who_booked_is_not_the_station(read):
    booked = [satnogs(observer="Away"), satnogs(observer="Away", station_name="", ground_station=7)]
    problem, (warning,) = read("contacts_file", booked, station=[HOME, AWAY])
    assert [contact.observer for contact in problem.contact] == ["Home"]
    assert "no station, relay or sector is called '7'" in warning


def test_one_page_of_a_longer_list_is_warned_of(read):
    (warning,) = read("contacts_file", {"contactList": [aws("PASS")], "NextToken": "e30="})[1]
    assert "nextToken shows that it is one page of a longer list" in warning


@pytest.mark.parametrize("report", [GMAT_REPORT, STK_REPORT], ids=["GMAT", "STK"])
def test_each_block_of_a_report_is_its_own_stations(read, report):
    tables = {"station": [HOME, AWAY, AWAY | {"name": "Idle"}], "initial": ISS | {"object": "Sat"}}
    problem, warnings = read("contacts_file", report, **tables)
    wanted = [period(600, 1200), period(7200, 7500.5), period(3600, 3900, "Away")]
    assert (problem.contact, warnings) == (tuple(nlpmiom.Contact(**p) for p in wanted), [])
    line = report[: report.index("01:05:00")].count("\n") + 1
    with pytest.raises(nlpmiom.InputError, match=f"line {line}: end: must be after"):
        read("contacts_file", report.replace("01:05:00", "00:05:00"), **tables)
    (warning,) = read("contacts_file", report, **tables | {"station": [HOME]})[1]
    assert f"line {line}: no station, relay or sector is called 'Away'" in warning


def test_too_many_contacts_are_refused_before_any_is_checked(read, tmp_path):
    with pytest.raises(nlpmiom.InputError, match="contact: has 50001 entries; the most is 50000"):
        raise_with(contact=[{}] * 50_001)
    with pytest.raises(nlpmiom.InputError, match="more than the 50,000 contacts"):
        read("contacts_file", "start,end,status\n" + "a,b,ok\n" * 50_001 + "a,b,unheard of")
    (path := tmp_path / "many.toml").write_text("[[contact]]\nend = [\n# end = 1\n" * 70_000)
    with pytest.raises(nlpmiom.InputError, match="contact: the problem has 70,000 contacts"):
        nlpmiom.load(path)


def point(*coordinates, **properties):
    geometry = {"type": "Point", "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


STATIONS = [
    "name,latitude,longitude,altitude_m,min_elevation_deg\nCape,-33.9,-18.5,250,7",
    "Station;Lon (deg);Lat (deg);Height (km);Elevation (deg)\nCape;-18,5;-33,9;0,25;7",
    "Site\tLat\tLong\tElevation (m)\tMask\nCape\t33\xb054'00\"S\t18.5 W\t250\t7\xb0",
    {"features": [point(-18.5, -33.9, 250, name="Cape", min_elevation_deg=7)]},
    point(-18.5, -33.9, 0, Name="Cape", altitude_m=250, min_horizon=7),
]


@pytest.mark.parametrize("content", STATIONS, ids=range(len(STATIONS)))
def test_every_form_gives_the_same_station(read, content):
    problem, warnings = read("stations_file", content)
    _, cape = problem.station
    assert (cape.name, cape.min_elevation_deg, warnings) == ("Cape", 7, [])
    place = cape.latitude_deg, cape.longitude_deg, cape.altitude_km
    assert place == pytest.approx((-33.9, -18.5, 0.25))


MASKS = [
    "stk.v.11.0\nBEGIN AzElMask\nNumberOfPoints 3\nBEGIN AzElMaskData\n0.0\t5.5\n90\t25\n360\t5.5\n"
    "END AzElMaskData\nEND AzElMask",
    "% The roof\nMaskType = AzEl\nAngleUnits = Degrees\n\n0 5.5\n90 25  % a tree\n360 5.5",
    "0;5,5\n90;25\n360;5,5",
    "elevation azimuth\n5.5 0\n25 90\n5.5 360",
    "Point,Elevation (deg),Azimuth (deg)\nA,5.5,0\nB,25,90\nC,5.5,360",
    "az_rad,el_rad\n0,0.095993\n1.570796,0.436332\n6.283185,0.095993",
    "AzimuthElevationAngles\n\n0 5.5\n90 25\n360 5.5",
    "ElevationAzimuthAngles\n5.5 0\n25 90\n5.5 360",
    "ClockConeAngles\n0 84.5\n90 65\n360 84.5",
    "% The roof\nConeClockAngles\n84.5 0\n65 90\n84.5 360",
    "The roof in 2024\nAzimuth (deg);Zenith angle (deg)\n0;84,5\n90;65\n360;84,5",
    "# azimuth, zenith distance of the roof\n0 84.5\n90 65\n360 84.5",
    "# Azimuth mask of the roof\n0 5.5\n90 25\n360 5.5",
]


@pytest.mark.parametrize("content", MASKS, ids=range(len(MASKS)))
def test_every_form_gives_the_same_mask(read, content):
    (station,) = read("mask_file", content)[0].station
    assert (station.mask_deg, station.mask_file) == (((0, 5.5), (90, 25), (360, 5.5)), None)


HEADER = "station,start,end\n"
BAD = {
    "contacts_file": {
        f"{HEADER}\nHome,{END},{START}": "line 3: end: must be after the start",
        f"{HEADER}Home,01/03/2025 10:00,{END}": "line 2: start: .* either day or month",
        f"{HEADER}Home,2025-03-01,{END}": "line 2: start: .* no time of day",
        f"{HEADER}Hme,{START},{END}": "line 2: no station.* nearest name is 'Home'",
        f"{HEADER}Home,{START}": "line 2: gives no end",
        "start (CET),end (CET)\n2025-03-01 10:00,2025-03-01 11:00": "line 2: start: is in 'cet'",
        f"start,end,status\n{START},{END},maybe": "line 2: the status 'maybe' is not known",
        f"start,duration\n{START},10": "line 2: duration: has no unit",
        json.dumps({"contactList": [aws("AVAILABLE")]}): "no contact that is booked",
        json.dumps([aws("SCHEDULED", END, START)], indent=1): "line 3: end: must be after",
        "Access,start,end\n" + f"1,{START},{END}\n" * 2: "line 3: a second table of accesses",
        "what,when\n1,2": "has no header",
    },
    "stations_file": {
        "name,lat,lon\nHome,1,2": "line 2: two observers are called 'Home'",
        "name,lat,lon\nA,95,2": "line 2: latitude_deg: must be less than or equal to 90",
        "name,lat,lon\nA,5 E,2": "line 2: 'lat': '5 E' is not such an angle",
        "name,lat,lon\nA,52,5,13,3": "line 2 has 5 cells and the header 3",
        "name,lat,lon,elevation\nA,1,2,10": "line 2: call the column 'elevation' altitude_m",
        json.dumps({"features": [{"geometry": {"type": "Polygon"}}]}): "line 1: .* is a Point",
    },
    "mask_file": {
        "0 5\n90 6\n90 7": "line 3: the azimuth 90 is given twice, first at line 2",
        "0 5\n90 6\n360 7": "line 3: the azimuth 360 is given twice",
        "5 0\n6 120": "line 2: the elevation must be from -10 to 90",
        "az,el\n#REF!,5\n90,6": "line 2: must be a number",
        "RightAscensionDeclination\n0 5\n90 6": "line 1: 'RightAscensionDeclination' is not und",
        "The roof\n0 5\n90 6": "line 1: 'The roof' is not understood; .* put # before a remark",
        "Azimuth from south, Elevation\n0 5\n90 6": "line 1: .* is not understood",
        "az (deg),el (mrad)\n0,5\n90,6": "line 1: .* is not understood",
        "az (deg),el (%)\n0,5\n90,6": "line 1: .* is not understood",
        "az_deg,el_rad\n0,0.1\n90,0.2": "line 1: 'az_deg, el_rad' is not understood",
        "MaskType = AzEl\nAngleUnits = Mils\n0 5\n90 6": "line 2: .* is not understood",
        "ClockConeAngles\naz,el\n0,85\n90,84": "line 1: 'ClockConeAngles' is not understood",
        "O,5\n90,6": "line 1: 'O,5' is not understood",
        "0 0.1\n2 0.2\n4 0.1": "may be radians",
        MASKS[0].replace("Points 3", "Points 4"): "line 3: NumberOfPoints is 4, but the file has 3",
        "".join(f"{k / 100} 5\n" for k in range(10_001)): "the most is 10,000",
    },
}


@pytest.mark.parametrize(
    "key, content, words",
    [pytest.param(key, *pair, id=pair[1]) for key, cases in BAD.items() for pair in cases.items()],
)
def test_a_bad_file_gets_its_name_its_line_and_the_cause(read, key, content, words):
    with pytest.raises(nlpmiom.InputError, match=rf"{key}: .*list\.txt: .*{words}"):
        read(key, content)


@pytest.mark.parametrize(
    "key, samples",
    [
        ("contacts_file", [*CONTACTS, GMAT_REPORT, STK_REPORT]),
        ("stations_file", STATIONS),
        ("mask_file", MASKS),
    ],
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, key, samples):
    rng, refused = random.Random(0), 0
    texts = [
        x if isinstance(x, str) else json.dumps(x) for x in samples if not isinstance(x, bytes)
    ]
    for _ in range(200):
        text = rng.choice(texts)
        place = rng.randrange(len(text))
        piece = rng.choice(["", '"', "\n", ",", "[]", "null", "9" * 30, "-", "1e999", "{", ":"])
        try:
            read(key, text[:place] + piece + text[place + rng.randrange(6) :])
        except nlpmiom.InputError:
            refused += 1
    assert 20 < refused < 200


def test_files_are_found_beside_the_file_that_names_them(tmp_path):
    (net := tmp_path / "net").mkdir()
    (net / "hills.txt").write_text(MASKS[2])
    (net / "sites.csv").write_text("name,lat,lon,alt,mask file\nCape,-33.9,18.5,40,hills.txt")
    (net / "booked.csv").write_text(f"cape,{START},{END}")
    files = {"stations_file": net / "sites.csv", "contacts_file": net / "booked.csv"}
    outage = {"observer": "Cape", "start": START, "end": END}
    nlpmiom.save(raise_with(station=[], outage=[outage], **files), path := tmp_path / "raise.toml")
    assert 'stations_file = "net/sites.csv"' in path.read_text()
    problem, warnings = read_named_files(nlpmiom.load(path))
    assert (problem.station[0].mask_deg[1], problem.contact[0].observer) == ((90, 25), "Cape")
    assert warnings == ["sites.csv: the column 'alt' has no unit, so metres are assumed"]
    assert nlpmiom.Problem(**json.loads(json.dumps(problem.to_dict()))) == problem
