"""The `[array.NAME.panel]` table: the surface that takes the light."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from heliotilt.site.table import REQUIRED, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site


class Cell(Table):
    """One cell at 1000 W/m² and 25 °C."""

    voc: float = key(REQUIRED, "Open-circuit volts.", gt=0, le=5)
    isc: float = key(REQUIRED, "Short-circuit amperes.", gt=0, le=50)
    fill_factor: float = key(REQUIRED, "Maximum power over voc × isc.", gt=0.25, lt=1)


class Panel(Table):
    """A flat panel or collector, as a grid of cells."""

    width: float = key(REQUIRED, "Metres along the lower edge.", gt=0, le=1000)
    length: float = key(REQUIRED, "Metres up the slope.", gt=0, le=100)
    lines: int = key(1, "Horizontal lines of cells, counted from the lowest.", ge=1, le=200)
    columns: int = key(1, "Columns of cells, counted from the left.", ge=1, le=1000)
    wiring: Literal["horizontal", "vertical"] = key(
        "horizontal", "Whether each line or each column is a series string; strings are in parallel."
    )
    cell: Cell | None = key(None, "One cell's ratings.")
    module: str | None = key(None, "A module's name in pvlib's CEC table, in place of `wiring` and `cell`.")
    orientation: Literal["portrait", "landscape"] = key("portrait", "How the modules lie.")
    modules: int = key(1, "Modules side by side, in series.", ge=1, le=100)
    bifaciality: float = key(0.0, "What light on the underside is worth, against the front.", ge=0, le=1)
    cover: Literal["glass", "none"] = key("glass", '"none" loses nothing at any angle.')
    max_irradiance: float | None = key(None, "W/m² that no cell may pass, in front of the cover.", gt=0)

    @property
    def has_cells(self) -> bool:
        return self.cell is not None or self.module is not None

    @rule
    def _one_kind_of_cell(self, site: "Site") -> Iterator[Problem]:
        if self.cell is not None and self.module is not None:
            yield Problem("module", "cannot be given together with `cell`: choose one.")
