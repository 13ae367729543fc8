"""The exact share of each cell that polygons cover."""

import numpy as np

from heliotilt.optics.polygons import Polygons
from heliotilt.optics.vectors import Floats, Ints

# Adding whole columns is several times faster than cumsum, once they are this long.
_LOOP_PAYS_FROM = 400


class Coverage:
    """Polygons in the unit square, laid on grids of cells; polygon p lies on grid `grid[p]`.

    They may hang over its left and right sides.

    Every edge is cut at the cell borders. Each bit of edge changes the coverage of all that lies to
    its right in the same line, so a running sum along the lines gives the area in every cell.
    """

    def __init__(self, shapes: Polygons, grid: Ints, size: tuple[int, int, int]) -> None:
        self._size = size
        grids, lines, columns = size
        start, end = shapes.points, shapes.points[shapes.following]
        # Level edges, and those on the right-hand border, have nothing to their right.
        counts = (np.abs(end.imag - start.imag) > 1e-14) & (np.minimum(start.real, end.real) < 1 - 1e-14)
        start, end, owner = start[counts], end[counts], shapes.owner[counts]
        x0, y0, x1, y1 = start.real * columns, start.imag * lines, end.real * columns, end.imag * lines

        edge, line, low, high = _cut_at_whole_numbers(
            np.asarray(y0, float), np.asarray(y1, float), 0, lines - 1
        )
        slope, x0, y0 = ((x1 - x0) / (y1 - y0))[edge], x0[edge], y0[edge]
        drop = (high - low) * np.where(y1[edge] > y0, -1.0, 1.0)
        x_low, x_high = x0 + slope * (low - y0), x0 + slope * (high - y0)
        owner = owner[edge]
        line += grid[owner] * lines

        bit, column, left, right = _cut_at_whole_numbers(x_low, x_high, -1, columns)
        column = column.clip(0, columns - 1)
        run = np.bincount(bit, right - left + 1e-18)
        drop = (drop / run)[bit] * (right - left + 1e-18)
        beyond = drop * ((left + right) / 2 - column).clip(0, 1)
        cell = column * (grids * lines) + line[bit]
        more = column < columns - 1
        self._owner = owner[bit]
        self._cells = np.concatenate([cell, cell + more * (grids * lines)])
        self._steps = np.array([drop - beyond, beyond * more])

    def sum(self, values: Floats) -> Floats:
        """Add up `values[p]` times polygon p's share of each cell; negative if it runs clockwise."""
        steps = (self._steps * values[self._owner]).ravel()
        grids, lines, columns = self._size
        cells = np.bincount(self._cells, steps, grids * lines * columns).astype(float, copy=False)
        cells = cells.reshape(columns, -1)
        if grids * lines < _LOOP_PAYS_FROM:
            cells.cumsum(axis=0, out=cells)
        else:
            for column in range(1, columns):
                cells[column] += cells[column - 1]
        # Rounding in the running sum leaves specks of either sign in the shade.
        shares: Floats = np.maximum(cells, 0, out=cells).T.reshape(self._size)
        return shares


def _cut_at_whole_numbers(a: Floats, b: Floats, least: int, most: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Cut the spans from a to b into bits; return each bit's span, cell, and two ends.

    The cells `least` and `most` also take all that lies beyond them.
    """
    low, high = np.minimum(a, b), np.maximum(a, b)
    first, last = ((end.clip(least, most) - least).astype(np.intp) + least for end in (low, high))
    sizes = last - first + 1
    span, ends = np.arange(sizes.size).repeat(sizes), sizes.cumsum()
    starts = ends - sizes
    cell = np.arange(span.size) + (first - starts)[span]
    start, end = cell + 0.0, cell + 1.0
    start[starts], end[ends - 1] = low, high
    return span, cell, start, end
