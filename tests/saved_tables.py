"""One table in each of the ways that people save it."""

import codecs
import csv
import io

import openpyxl


def _text(rows, separator=",", number=str, **settings):
    out = io.StringIO()
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    csv.writer(out, delimiter=separator, lineterminator="\n", **settings).writerows(cells)
    return out.getvalue()


def _workbook(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in (["Outlook"], [], *rows):
        sheet.append([None, *(None if cell == "" else cell for cell in row)])
    book.save(out)
    return out.getvalue()


def _german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def _percent(number):
    return f"{number * 100:g} %" if 0 < number < 1 else str(number)


def _header(rows, change):
    return [list(map(change, rows[0])), *rows[1:]]


FORMS = {
    "clean": lambda rows: _text(rows).encode(),
    "utf-8 with a mark": lambda rows: codecs.BOM_UTF8 + _text(rows).encode(),
    "utf-16 with tabs": lambda rows: _text(rows, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda rows: _text(rows).encode("utf-16-be"),
    "windows": lambda rows: _text(rows).replace("\n", "\r\n").encode("cp1252"),
    "semicolons": lambda rows: _text(rows, ";").encode(),
    "all in quotes": lambda rows: _text(rows, quoting=csv.QUOTE_ALL).encode(),
    "decimal commas": lambda rows: _text(rows, ";", _german).encode(),
    "separator line": lambda rows: b"sep=;\n" + _text(rows, ";", _german).encode(),
    "thousands commas": lambda rows: _text(rows, number="{:,}".format).encode(),
    "thousands spaces": lambda rows: _text(rows, ";", lambda x: _german(x).replace(".", "\u202f")).encode(),
    "percentages": lambda rows: _text(rows, number=_percent).encode(),
    "capitals": lambda rows: _text(_header(rows, str.upper)).encode(),
    "spacing": lambda rows: _text(_header(rows, lambda name: f" {name.replace('_', ' ')} ")).encode(),
    "column order": lambda rows: _text([row[::-1] for row in rows]).encode(),
    "empty rows": lambda rows: _text(rows).replace("\n", "\n,,,\n\n").encode(),
    "title": lambda rows: b"Outlook, revised,,\nMade:,today\n\n" + _text(rows).encode(),
    "row numbers": lambda rows: _text([[at or "", *row] for at, row in enumerate(rows)]).encode(),
    "xlsx": _workbook,
}
