"""Blocks for a terminal and for a web page. In both, a user's text is only ever text."""

import io
from collections.abc import Iterable
from html import escape

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from powersim.report.content import Block, Table

_NARROWEST_TEXT = 24


def printable(text: str) -> str:
    """Spell out the control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def show(blocks: Iterable[Block], console: Console) -> None:
    after_table = None
    for block in blocks:
        if after_table or (after_table is not None and isinstance(block, Table)):
            console.print()
        if isinstance(block, Table):
            _show_table(block, console)
        else:
            console.print(Text(printable(block)), soft_wrap=True)
        after_table = isinstance(block, Table)


def text(blocks: Iterable[Block]) -> str:
    buffer = io.StringIO()
    show(blocks, Console(file=buffer, width=120, force_jupyter=False, force_terminal=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def html(blocks: Iterable[Block]) -> str:
    """The classes keep a notebook from reading `$...$` as mathematics."""
    parts = (_html_table(b) if isinstance(b, Table) else _html_text(b) for b in blocks)
    return f'<div class="powersim tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _show_table(table: Table, console: Console) -> None:
    """Text wraps to fit the terminal. A table that is still too wide runs on, and loses nothing."""
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows = [[*map(printable, row)] for row in table.cells()]
    least = 0
    for (heading, form), *cells in zip(table.columns.items(), *rows, strict=True):
        words = [word for cell in [heading, *cells] for word in cell.split()]
        width = max(map(len, [*words, *(c if form else c[:_NARROWEST_TEXT] for c in cells)]))
        title = Text(printable(heading))
        drawn.add_column(title, justify="right" if form else "left", min_width=width)
        least += width + 3
    for row in rows:
        drawn.add_row(*map(Text, row))
    if table.title:
        console.print(Text(printable(table.title), "bold"), soft_wrap=True)
    console.width, width = max(console.width, least), console.width
    console.print(drawn, crop=False)
    console.width = width
    if table.footer:
        console.print(Text(table.footer, "dim"))


def _html_text(text: str) -> str:
    tag = "pre" if "\n" in text else "p"
    return f"<{tag}>{escape(text)}</{tag}>"


def _html_table(table: Table) -> str:
    sides = ["right" if form else "left" for form in table.columns.values()]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(cells, sides, strict=True)
        inner = "".join(f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in pairs)
        return f"<tr>{inner}</tr>"

    title = f"<p><b>{escape(table.title)}</b></p>" if table.title else ""
    body = "".join(row("td", cells) for cells in table.cells())
    footer = f"<p>{table.footer}</p>" if table.footer else ""
    head = row("th", table.columns)
    return f"{title}<table><thead>{head}</thead><tbody>{body}</tbody></table>{footer}"
