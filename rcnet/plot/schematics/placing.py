"""From rows and an order to positions.

Each symbol and label has room of its own within one row, and bars pass only between these rooms. So no label
overlaps another and no wire crosses a symbol, whatever the network.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

from rcnet.plot.schematics.content import Element, Point
from rcnet.plot.schematics.geometry import ARROW, DOT, LINE, SIDE, SYMBOL, XY, Drawing, Label, Placed, Width
from rcnet.plot.schematics.rows import Arrangement

_GAP = 9.0
_HANGING = 18.0  # from the rail of a point to the middle of the symbols that hang from it


class Strip(NamedTuple):
    """A connected network, or one line of a long one. ``laid`` numbers its points and links in order."""

    points: dict[Hashable, Point]
    links: list[Element]
    laid: Arrangement


class Placer:
    """Adds one strip to the foot of a drawing."""

    def __init__(self, drawing: Drawing, width: Width, strip: Strip, everything: dict[Hashable, Point]) -> None:
        points, links, laid = strip
        self.drawing, self.width, self.links, self.laid = drawing, width, links, laid
        self.named, self.names, self.points = everything, list(points), list(points.values())
        self.hanging = [point.grounded for point in self.points]
        self.ends = [(self.names.index(link.source), self.names.index(link.target)) for link in links]
        self.bars = [
            [p for p in laid.order if laid.top[p] <= row <= laid.bottom[p]] for row in range(max(laid.bottom) + 1)
        ]
        self.x: list[float] = []
        self.y: list[float] = []

    def place(self) -> None:
        self._place_rows()
        self._place_bars()
        for index in range(len(self.links)):
            self._add_link(index)
        for p in range(len(self.points)):
            self._add_point(p)

    def _text_width(self, lines: list[str], named: bool) -> float:
        return max((self.width(line, named and not i) for i, line in enumerate(lines)), default=0.0)

    def _own_rows(self, p: int) -> list[int]:
        return sorted({row for row, ends in zip(self.laid.rows, self.ends, strict=True) if p in ends})

    def _block_foot(self, p: int) -> int:
        """The last row of a block. It stops above any wire that crosses its bar."""
        crossed = [self.laid.rows[link] for link, point in self.laid.crossings if point == p]
        return max((row for row in self._own_rows(p) if row < min(crossed, default=row + 1)), default=0)

    def _hanging_lines(self, element: Element) -> list[str]:
        return [*element.lines, element.heat_text] if element.heat is not None else element.lines

    def _far_end(self, p: int, element: Element) -> Point | None:
        """The boundary at the foot of a hanging link; None for a symbol that ends at ground."""
        if element.target is None:
            return None
        return self.named[element.source if element.target == self.names[p] else element.target]

    def _hanging_offsets(self, p: int) -> tuple[list[float], float, float]:
        """The x of each hanging symbol from its bar, and their reach to the left and right."""
        offsets, x = [], 0.0
        for element in self.hanging[p]:
            offsets.append(x)
            far = self._far_end(p, element)
            text = self._text_width(element.lines, element.named)
            if far is not None:
                text = max(text, self._text_width(far.lines[:1], True), self.width(element.heat_text, False) + SIDE)
            x += 2 * SIDE + 4 + text + _GAP
        shift = offsets[-1] / 2 if len(offsets) == 2 else offsets[len(offsets) // 2]
        return [offset - shift for offset in offsets], shift + SIDE, x - shift - SIDE - _GAP

    def _reach(self, p: int, row: int) -> tuple[float, float]:
        """How far a point's own marks extend from its bar within a row, to the left and right."""
        point = self.points[p]
        if self.hanging[p] and row == self.laid.bottom[p]:
            return self._hanging_offsets(p)[1:]
        half = self._text_width(point.lines, True) / 2
        if point.block and row <= self._block_foot(p):
            return half + _GAP, half + _GAP
        return (max(half, DOT),) * 2 if row == self.laid.top[p] else (DOT, DOT)

    def _place_rows(self) -> None:
        laid, y = self.laid, self.drawing.height
        for row, bars in enumerate(self.bars):
            rooms = [(DOT, DOT)]  # above and below the row's line
            for link, own_row in zip(self.links, laid.rows, strict=True):
                if own_row == row:
                    rooms.append((SIDE + LINE * len(link.lines), SIDE + LINE * (link.heat is not None)))
            for p in bars:
                if self.points[p].block and row <= self._block_foot(p):
                    rooms.append((2 * LINE, 2 * LINE))
                elif row == laid.top[p]:
                    rooms.append((SIDE + LINE * len(self.points[p].lines), DOT))
                if row == laid.bottom[p]:
                    for element in self.hanging[p]:
                        half = LINE * len(self._hanging_lines(element)) / 2
                        reach = max(half + 4, _HANGING + (8 if element.target is not None else 0))
                        rooms.append((reach, reach + LINE))
            self.y.append(y + max(above for above, _ in rooms))
            y = self.y[-1] + max(below for _, below in rooms) + _GAP
        self.drawing.height = y + _GAP

    def _stretch(self, index: int) -> tuple[int, int]:
        """The two neighbouring bars between which a link's symbol sits."""
        bars = self.bars[self.laid.rows[index]]
        first, last = sorted(bars.index(end) for end in self.ends[index])
        middle = (first + last - 1) // 2
        return bars[middle], bars[middle + 1]

    def _place_bars(self) -> None:
        room = {}
        for index, link in enumerate(self.links):
            heat = self.width(link.heat_text, False) + ARROW
            text = self._text_width(link.lines, link.named)
            room[self.laid.rows[index], self._stretch(index)] = max(SYMBOL + _GAP, text, heat) + _GAP
        apart: dict[tuple[int, int], float] = {}
        least = [0.0] * len(self.points)
        for row, bars in enumerate(self.bars):
            for p in bars:
                least[p] = max(least[p], self._reach(p, row)[0])
            for a, b in pairwise(bars):
                needed = self._reach(a, row)[1] + _GAP + room.get((row, (a, b)), _GAP) + self._reach(b, row)[0]
                apart[a, b] = max(apart.get((a, b), 0.0), needed)
        self.x = x = list(least)
        for p in self.laid.order:
            x[p] = max([x[p], *(x[a] + gap for (a, b), gap in apart.items() if b == p)])
        # Bars start as far left as they can. Each then moves to shorten or to even out its own links.
        for p in self.laid.order[::-1] * 8:
            low = max([least[p], *(x[a] + gap for (a, b), gap in apart.items() if b == p)])
            high = min((x[b] - gap for (a, b), gap in apart.items() if a == p), default=low)
            sides = {x[a + b - p] > x[p] for a, b in self.ends if p in (a, b)}
            x[p] = (low + high) / 2 if len(sides) == 2 else high if True in sides else low
        right = max(x[p] + self._reach(p, row)[1] for row, bars in enumerate(self.bars) for p in bars)
        self.drawing.width = max(self.drawing.width, right)

    def _add_link(self, index: int) -> None:
        link, row, drawing = self.links[index], self.laid.rows[index], self.drawing
        (source, target), (a, b), y = self.ends[index], self._stretch(index), self.y[row]
        low, high = self.x[a] + self._reach(a, row)[1], self.x[b] - self._reach(b, row)[0]
        text = max(SYMBOL, self._text_width(link.lines, link.named), self.width(link.heat_text, False) + ARROW)
        half = text / 2 + _GAP
        x = min(max((self.x[a] + self.x[b]) / 2, low + half), high - half)
        way = 1 if self.x[target] > self.x[source] else -1
        start, end = (x - way * SYMBOL / 2, y), (x + way * SYMBOL / 2, y)
        drawing.symbols.append(Placed(link, start, end))
        drawing.wires += [[self._terminal(source, row, way), start], [end, self._terminal(target, row, -way)]]
        drawing.hops += [(self.x[p], y) for crossing, p in self.laid.crossings if crossing == index]
        self._add_lines(link.lines, (x, y - SIDE - LINE * len(link.lines) / 2), link.named)
        if link.heat is not None:
            left, below = x - (self.width(link.heat_text, False) + ARROW) / 2, y + SIDE + LINE / 2 + 1
            at = left + ARROW / (1 if link.arrow else 2), below
            self._add_heat(link, at, ((left, below), (left + ARROW - 4, below)), way)

    def _terminal(self, p: int, row: int, side: int) -> XY:
        """Where a wire meets a point: on its bar, or on that side of its block."""
        at_block = self.points[p].block and row <= self._block_foot(p)
        return self.x[p] + side * at_block * self._reach(p, row)[0], self.y[row]

    def _add_heat(self, link: Element, at: XY, arrow: tuple[XY, XY], way: int) -> None:
        """``way`` is 1 if the arrow, as it is given, points to the link's target."""
        mark = f"{'stream' if link.symbol == 'flow' else 'heat'}-{link.tag}"
        self.drawing.labels.append(Label(link.heat_text, at, centred=False, heat=True, mark=mark))
        if link.arrow:
            tail, head = arrow if way * link.arrow > 0 else arrow[::-1]
            self.drawing.arrows.append((tail, head, f"arrow-{link.tag}"))

    def _add_lines(
        self, lines: list[str], middle: XY, named: bool, centred: bool = True, mark: str | None = "given"
    ) -> None:
        for i, line in enumerate(lines):
            at = middle[0], middle[1] + LINE * (i - (len(lines) - 1) / 2)
            is_name = named and not i
            self.drawing.labels.append(Label(line, at, is_name, centred, mark=None if is_name else mark))

    def _add_point(self, p: int) -> None:
        point, x, drawing, rows = self.points[p], self.x[p], self.drawing, self._own_rows(p)
        top, last = self.y[self.laid.top[p]], self._block_foot(p) if point.block else self.laid.top[p]
        if point.block:
            half = self._reach(p, last)[0]
            drawing.blocks.append(((x - half, top - 2 * LINE), (x + half, self.y[last] + 2 * LINE)))
            mark = f"level-{point.tag}" if point.tag else None
            self._add_lines(point.lines, (x, (top + self.y[last]) / 2), True, mark=mark)
        else:
            drawing.dots.append((point, (x, top)))
            mark = None if point.continued else f"level-{point.tag}"
            self._add_lines(point.lines, (x, top - SIDE - LINE * len(point.lines) / 2), True, mark=mark)
        foot = self._add_hanging(p) if self.hanging[p] else self.y[self.laid.bottom[p]]
        if self.laid.bottom[p] > last:
            drawing.wires.append([(x, self.y[last] + 2 * LINE * point.block), (x, foot)])
        for row in rows:
            meeting = sum(p in ends and own == row for own, ends in zip(self.laid.rows, self.ends, strict=True))
            if row > last and (self.y[row] < foot or meeting > 1):
                drawing.junctions.append((x, self.y[row]))

    def _add_hanging(self, p: int) -> float:
        """Add the symbols that hang from a point, and return the y of their rail."""
        drawing, y = self.drawing, self.y[self.laid.bottom[p]]
        reach = _HANGING + (8 if any(element.target is not None for element in self.hanging[p]) else 0)
        for element, offset in zip(self.hanging[p], self._hanging_offsets(p)[0], strict=True):
            x, far = self.x[p] + offset, self._far_end(p, element)
            half = SIDE if far is None else SYMBOL / 2
            upper, lower, foot = (x, y - half), (x, y + half), (x, y + half + 8)
            drawing.wires += [[(self.x[p], y - reach), (x, y - reach), upper], [lower, foot]]
            outwards = element.target != self.names[p]
            drawing.symbols.append(Placed(element, *((upper, lower) if outwards else (lower, upper))))
            beside, heat_line = x + SIDE + 4, LINE / 2 * (element.heat is not None)
            self._add_lines(element.lines, (beside, y - heat_line), element.named, centred=False)
            if far is None:
                continue
            below = y + max(half + 8 + DOT, LINE * (len(self._hanging_lines(element)) + 1) / 2)
            drawing.wires.append([foot, (x, below)])
            drawing.dots.append((far, (x, below)))
            drawing.labels.append(Label(far.lines[0], (beside, below), name=True, centred=False))
            if element.heat is not None:
                at = y + LINE * len(element.lines) / 2
                arrow = (beside + 3, at - 5), (beside + 3, at + 5)
                self._add_heat(element, (beside + SIDE, at), arrow, 1 if outwards else -1)
        if len(self.hanging[p]) > 1:
            drawing.junctions.append((self.x[p], y - reach))
        return y - reach
