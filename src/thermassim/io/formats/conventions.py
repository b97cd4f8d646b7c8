"""One decimal mark and one order of dates for all the blocks of a table."""

import re
from collections.abc import Callable, Iterable, Iterator

from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import date_order, decimal_marks
from thermassim.io.formats.table import Table

_DATE = re.compile(r"\n\d\d?([/.-])\d\d?\1\d\d")


def _texts(table: Table) -> dict[str, list[str]]:
    return {name: cells for name, cells in table.columns.items() if isinstance(cells, list)}


def _mark_of(blocks: Iterable[Table]) -> str | None:
    shown: set[str] = set()
    likely = None
    for block in blocks:
        likely = block.likely_decimal
        for cells in _texts(block).values():
            shown |= decimal_marks(set(cells))
        if len(shown) > 1:
            return None
    return shown.pop() if shown else likely


def _order_of(blocks: Iterable[Table], column: str) -> str | None:
    return date_order(cell for block in blocks for cell in _texts(block)[column])


def with_one_convention(blocks: Callable[[], Iterator[Table]]) -> Iterator[Table]:
    """The file is gone through again only when a comma or a date in a cell raises the question."""
    mark: str | None = "."
    mark_is_known = False
    points_were_read = False
    orders: dict[str, str | None] = {}
    for block in blocks():
        joined = {name: "\n" + "\n".join(cells) for name, cells in _texts(block).items()}
        if not block.decimal:
            if not mark_is_known and any("," in text for text in joined.values()):
                mark = _mark_of(blocks())
                mark_is_known = True
                if mark == "," and points_were_read:
                    raise ThermassimError(
                        f"{block.path}: numbers have points before {block.place(0)} and decimal "
                        'commas further on. Set `decimal: ","` or `"."`.'
                    )
            points_were_read |= any("." in text for text in joined.values())
            block.settle_mark(mark)
        if not block.date_order:
            for name, text in joined.items():
                if name not in orders and _DATE.search(text):
                    orders[name] = _order_of(blocks(), name)
            block.date_orders = dict(orders)
        yield block
