"""A data file's values as a workbook, with a sheet for each list and a note on each column."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from decomp.loading.generated import toml_text
from decomp.loading.shapes import shape_of
from decomp.loading.workbook_file import COLUMNS, SETTINGS

_REQUIRED, _OPTIONAL = PatternFill("solid", fgColor="C9DCF2"), PatternFill("solid", fgColor="EEF2F7")
_WIDEST = 70  # letters
_MODEL_NOTE = (
    "The kind of model. The example's numbers are made up: replace the rows of each sheet with your own."
    " Point at a column's name to read its note. Columns with a pale name may stay blank."
)
_GAP_NOTE = "Optional. How near to the best a plan must be proven: 0.001 for 0.1%. Without it, 0.0001."


def workbook_bytes(values: Mapping[str, Any], schema: type[BaseModel]) -> bytes:
    """The notes are the descriptions of the schema's fields."""
    book, shapes, fields = Workbook(), shape_of(schema).keys, _fields(schema)
    book.remove(book.worksheets[0])
    settings = [
        ("model", values["model"], _MODEL_NOTE),
        *((key, values.get(key), _note(own)) for key, own in fields.items() if not shapes[key].is_entries),
        ("currency", values.get("currency"), "Optional. Shown beside amounts of money, such as EUR."),
        ("gap", values.get("gap"), _GAP_NOTE),
    ]
    notes = (
        "The setting's name.",
        "Its value. Blank for the default.",
        "What it means. This column is not read.",
    )
    header = _add_sheet(book, SETTINGS, (*COLUMNS, "notes"), settings)
    for cell, note in zip(header, notes, strict=True):
        _annotate(cell, note, is_required=True)
    for key in (key for key, shape in shapes.items() if shape.is_entries):
        columns = _fields(get_args(fields[key].annotation)[0])
        rows = [[entry.get(name) for name in columns] for entry in values.get(key, [])]
        for cell, own in zip(_add_sheet(book, key, list(columns), rows), columns.values(), strict=True):
            _annotate(cell, _note(own), own.is_required())
    book.save(file := io.BytesIO())
    return file.getvalue()


def _fields(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    return {own.alias or name: own for name, own in schema.model_fields.items()}


def _note(field: FieldInfo) -> str:
    words = ["Required." if field.is_required() else "Optional.", field.description]
    if isinstance(field.default, int | float | str) and field.default != "":
        words.append(f"Blank means {toml_text(field.default)}.")
    return " ".join(filter(None, words))


def _add_sheet(book: Workbook, title: str, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
    """Returns the cells of its header."""
    sheet = book.create_sheet(title)
    for row in (names, *rows):
        sheet.append([_cell(value) for value in row])
    for column in sheet.columns:
        width = 3 + max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(width, _WIDEST)
        for cell in column:
            cell.alignment = Alignment(vertical="top", wrap_text=width > _WIDEST)
    sheet.freeze_panes = "A2"
    return sheet[1]


def _annotate(cell: Any, note: str, is_required: bool) -> None:
    cell.font, cell.fill = Font(bold=True), _REQUIRED if is_required else _OPTIONAL
    cell.comment = Comment(note, "ripple-decomp", width=320, height=40 + 20 * (len(note) // 40))


def _cell(value: Any) -> Any:
    if isinstance(value, list) and not any(isinstance(entry, dict) for entry in value):
        between = " | " if value and isinstance(value[0], list) else "; "
        return between.join(str(_cell(entry)) for entry in value) or "-"
    return toml_text(value) if isinstance(value, list | dict | bool) else value
