import pytest

from heliotilt.electrical.catalogue import cell_grid, listed_module, search_modules


@pytest.mark.parametrize(
    ("cells", "long", "short", "voc", "grid"),
    [
        (36, 1.48, 0.67, 22.5, (9, 4)),
        (60, 1.65, 0.99, 39.7, (10, 6)),
        (72, 1.96, 0.99, 46.8, (12, 6)),
        (96, 1.559, 1.046, 68.2, (12, 8)),
        (108, 1.722, 1.134, 38.9, (18, 6)),
        (132, 2.384, 1.303, 45.9, (22, 6)),
        (144, 2.278, 1.134, 49.9, (24, 6)),
    ],
)
def test_the_grid_is_that_of_common_modules(cells, long, short, voc, grid):
    assert cell_grid(cells, long, short, voc) == grid


def test_a_module_is_found_by_a_few_words_or_a_near_name():
    assert search_modules("lg 335")[0].title.startswith("LG Electronics")
    assert "Canadian_Solar_Inc__CS6K_300MS" in [each.name for each in search_modules("canadain cs6k-300ms")]
    assert search_modules(" - ") == []
    assert listed_module("Canadian Solar Inc. CS6K-300MS").cells == 60
