import pytest

from heliotilt.errors import InputError
from heliotilt.site.coordinates import parse_coordinates


@pytest.mark.parametrize(
    "text",
    [
        "-33.925, 18.425",
        " −33.925,18.425 ",
        "(-33.925 18.425)",
        "-33,925 18,425",
        "-33,925; 18,425",
        "-33,925, 18,425",
        "-33,925,18,425",
        "-33.925\t+18.425",
        "33.925° S, 18.425° E",
        "33,925s 18,425e",
        "18.425 E 33.925 S",
        "S33.925 E18.425",
        "33°55'30.0\"S 18°25'30.0\"E",
        "33°55′30″S, 18°25′30″E",
        "33º 55’ 30” South 18º 25’ 30” East",
        "-33°55'30\" 18°25'30\"",
        "S 33° 55.500 E 018° 25.500",
        "33 55 30 S 18 25 30 E",
        "Latitude: -33.925 Longitude: 18.425",
        "lon=18.425, lat=-33.925",
        "geo:-33.925,18.425?z=19",
        "https://www.google.com/maps/@-33.925,18.425,15z",
        "https://www.google.com/maps/place/Cape/@-33.1,18.1,12z/data=!4m6!3d-33.925!4d18.425",
        "https://www.openstreetmap.org/#map=17/-33.92500/18.42500",
        "https://www.openstreetmap.org/?mlat=-33.925&mlon=18.425#map=9/-33.1/18.1",
        "https://maps.apple.com/?ll=-33.925%2C18.425",
        "https://www.bing.com/maps?cp=-33.925%7E18.425&lvl=11",
    ],
)
def test_a_place_is_read_as_maps_write_it(text):
    assert parse_coordinates(text) == (-33.925, 18.425)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Cape Town",
        "45,7",
        "45 7 30",
        "45N 7N",
        "45N 7",
        "-45N 7E",
        "45°61'N 7°E",
        "45 N 7 O",
        "https://example.org/x",
    ],
)
def test_what_is_no_place_or_could_be_two_is_refused(text):
    with pytest.raises(InputError):
        parse_coordinates(text)
