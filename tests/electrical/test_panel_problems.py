import subprocess
import sys

import pytest

from heliotilt.electrical import panel_problems
from heliotilt.errors import InputError
from tests.electrical.peers import MODULE
from tests.support import ROOT, example_site

RATINGS = {"voc": 39.7, "isc": 9.7, "vmp": 32.6, "imp": 9.2}


def changed(name, **keys):
    return example_site(name, **{f"array__main__panel__{key}": value for key, value in keys.items()})


def problem(name, **keys):
    (found,) = panel_problems(changed(name, **keys))
    return str(found)


@pytest.mark.parametrize("name", [MODULE, "Canadian Solar Inc. CS6K-300MS", MODULE.lower()])
def test_module_is_found_as_pvlib_or_the_table_spells_it(name):
    assert panel_problems(changed("roof", module=name)) == []


@pytest.mark.parametrize(
    "typed", ["Canadian_Solar_CS6K_300MS", "cs6k-300ms", "Canadain Solar Inc CS6K 300MS"]
)
def test_unknown_module_is_told_the_nearest_names(typed):
    message = problem("roof", module=typed)
    assert message.startswith(f'array.main.panel.module "{typed}" is not in')
    assert f"nearest names are {MODULE}," in message


def test_grid_that_counts_one_module_in_place_of_the_panel_is_told_the_right_one():
    assert "lines = 6 and columns = 30" in problem("roof", columns=12)
    with pytest.raises(InputError, match=r"panel\.columns is 10, which 3 modules cannot share"):
        changed("roof", columns=10)


def test_impossible_ratings_name_their_key():
    assert "panel.cell has a fill factor of 0.970" in problem("rig", cell__fill_factor=0.97)
    squarest = RATINGS | {"vmp": 39.5, "imp": 9.69}
    assert "panel.datasheet has a fill factor" in problem("roof", module=None, datasheet=squarest)
    with pytest.raises(InputError, match=r"datasheet\.vmp is 42, but must be below voc"):
        changed("roof", module=None, datasheet=RATINGS | {"vmp": 42})


def test_two_descriptions_of_the_cells_are_refused():
    with pytest.raises(InputError, match="datasheet cannot be given together with `module`"):
        changed("roof", datasheet=RATINGS)


def test_orientation_against_the_shape_and_keys_with_no_effect_are_warned_of():
    assert [found.key for found in changed("roof", orientation="portrait").warnings] == [
        "array.main.panel.orientation"
    ]
    assert [found.key for found in changed("rig", bypass_diodes=8).warnings] == [
        "array.main.panel.bypass_diodes"
    ]


def test_looking_up_a_module_imports_neither_pandas_nor_pvlib():
    program = (
        "import sys; from heliotilt import electrical, site;"
        "assert not electrical.panel_problems(site.load_site('examples/sites/roof.toml'));"
        "print(sorted({'pandas', 'pvlib', 'scipy'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == "[]"
