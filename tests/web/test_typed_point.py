import pytest

from ungauged import InputError
from ungauged.web.typed_point import lon_lat_of, x_y_of


@pytest.mark.parametrize(
    "text",
    [
        "52.25, -3.5",
        "52.25,-3.5",
        " (52.25 −3.5) ",
        "52.25\t-3.5",
        "52,25; -3,5",
        "52,25, -3,5",
        "52.25° N, 3.5° W",
        "52°15'00.0\"N 3°30'00.0\"W",
        "N 52 15.0 W 3 30.0",
        "3.5W 52.25N",
    ],
)
def test_a_point_is_read_as_people_write_it(text):
    assert lon_lat_of(text) == (-3.5, 52.25)


@pytest.mark.parametrize(
    "text", ["", "52.25", "52,25,3", "52.25 3.5 120.5", "52.25N 3.5S", "nan, 1", "1, " * 999]
)
def test_text_with_no_reading_or_two_is_refused(text):
    with pytest.raises(InputError):
        lon_lat_of(text)


def test_grid_coordinates_are_x_then_y():
    assert x_y_of("297275.5, 266475") == x_y_of("297275,5 266475") == (297275.5, 266475)
    with pytest.raises(InputError):
        x_y_of("297,275, 266,475, 1")
