"""Spectra in a CSV file: one row each, or one column each after a column of wavelengths."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..bands import nanometre_factor
from ..errors import InputError
from ..spectra.library import DELETED_BELOW
from ..spectra.spectrum import Spectrum
from .spectra_table import from_record
from .table import Rows, read_table, write_table
from .text import clean_name, parse_number

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_FEWEST_SAMPLES = 10
_SHORTEST_NM = 20.0
_AXIS_HEADING = re.compile(r"(wave|wl\b|wvl|lambda|λ|nm\b|[uµμ]m\b|nano|micro|band(s| ?names?)?$)")
_WAVELENGTH_HEADING = re.compile(r"x?([\d.,]+(?:e[+-]?\d+)?) ?\(?(nm|[uµμ]m)?\)?")
_NAME_HEADINGS = ("name", "names", "spectrum", "sample", "id")
_UNIT_HEADINGS = ("unit", "class")
_COLOR_HEADINGS = ("color", "colour")
_LAYOUT = (
    "Write one row per spectrum under a header such as name,560,660,810, or one column per "
    "spectrum after a column headed wavelength."
)


def read_spectra_csv(text: str) -> list[Spectrum]:
    """The spectra of a table in either orientation, with their values as they stand."""
    rows = read_table(text, _LAYOUT)
    headings = [cell.casefold() for cell in rows[0]]
    if "profiles" in headings:
        return [from_record(dict(zip(headings, row)), k) for k, row in enumerate(rows[1:], 1)]
    unit = ""
    described: dict[str, str] = {}
    # An instrument's settings may stand above two bare columns.
    first = next((k for k, row in enumerate(rows) if parse_number(row[0]) is not None), 0)
    if len(rows[0]) == 2 and first > 1 and len(rows) - first > _FEWEST_SAMPLES:
        keep = 1 if _AXIS_HEADING.match(rows[first - 1][0].casefold()) else 0
        described = {row[0]: row[1] for row in rows[: first - keep]}
        rows = rows[first - keep :]
    rows = _wavelengths_first(rows)
    if _runs_down(rows):
        unit = "um" if re.search(r"micro|[uµμ]m\b", rows[0][0].casefold()) else ""
        if all(parse_number(cell) is not None for cell in rows[0]):
            rows = [["", *(f"Spectrum {k}" for k in range(1, len(rows[0])))], *rows]
        axis, *columns = map(list, zip(*rows))
        rows = [["name", *axis[1:]], *(own for own in columns if _has_numbers(own[1:]))]
    spectra = _by_rows(rows, unit)
    return [replace(one, metadata=described) for one in spectra] if described else spectra


def _has_numbers(cells: Iterable[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells)


def _wavelengths_first(rows: Rows) -> Rows:
    if any(heading.casefold() in _NAME_HEADINGS + _UNIT_HEADINGS for heading in rows[0]):
        return rows
    for k, heading in enumerate(rows[0]):
        if heading.casefold().startswith("wavel") and _has_numbers(row[k] for row in rows[1:]):
            return [[row[k], *row[:k], *row[k + 1 :]] for row in rows]
    return rows


def _runs_down(rows: Rows) -> bool:
    """Whether each column, and not each row, is a spectrum."""
    corner = rows[0][0].casefold().lstrip("# ")
    first = [parse_number(row[0]) for row in rows[1:]]
    numbered_across = all(parse_number(cell) is not None for cell in rows[0][1:])
    if _AXIS_HEADING.match(corner):
        return None not in first or not numbered_across
    if corner in _NAME_HEADINGS + _UNIT_HEADINGS or None in first:
        return False
    steps = np.diff(np.array(first, dtype=float))
    # Detectors overlap, so a long spectrum steps back here and there.
    ordered = len(steps) > 0 and bool(max((steps > 0).mean(), (steps < 0).mean()) > 0.95)
    return ordered and (parse_number(corner) is not None or (not numbered_across and corner in "x"))


def _by_rows(rows: Rows, unit: str) -> list[Spectrum]:
    header, body = rows[0], rows[1:]
    keys = [cell.casefold() for cell in header]

    def column(headings: Sequence[str]) -> int | None:
        return next((keys.index(heading) for heading in headings if heading in keys), None)

    name_at, unit_at, color_at = map(column, (_NAME_HEADINGS, _UNIT_HEADINGS, _COLOR_HEADINGS))
    labels = {k for k in (name_at, unit_at, color_at) if k is not None}
    alike = len(keys) > 1 and len({re.sub(r"\d+", "#", key) for key in keys[:2]}) == 1
    if name_at is None and unit_at is None and (alike or _heading_wavelength(keys[0], unit)):
        return _by_rows([["name", *header], *(["", *row] for row in body)], unit)
    if name_at is None:
        name_at = 0 if unit_at is None else unit_at
    others = [k for k in range(len(header)) if k not in labels and k != name_at]
    waves = {k: found for k in others if (found := _heading_wavelength(keys[k], unit))}
    wavelengths = None
    if len(waves) > len(others) / 2:
        bands = list(waves)
        wavelengths = _nanometres(list(waves.values()))
    else:
        bands = [k for k in others if _has_numbers(row[k] for row in body)]
    if not bands:
        raise InputError(f"The file has no columns of numbers. {_LAYOUT}")
    _check_thousands([row[k] for row in body for k in bands])
    described = sorted(set(others) - set(bands))
    spectra: list[Spectrum] = []
    for number, row in enumerate(body, start=1):
        name = clean_name(row[name_at]) or f"Spectrum {number}"
        values = np.array([_value(row[k], name, header[k]) for k in bands])
        if np.isnan(values).all() or _is_total(name, values, spectra):
            continue
        spectra.append(
            Spectrum(
                name,
                (clean_name(row[unit_at]) if unit_at is not None else "") or name,
                values,
                wavelengths,
                None if wavelengths is not None else tuple(clean_name(header[k]) for k in bands),
                color=row[color_at] if color_at is not None else "",
                metadata={header[k]: row[k] for k in described if header[k] and row[k]},
            )
        )
    return spectra


def _is_total(name: str, values: Array, above: Sequence[Spectrum]) -> bool:
    """A spreadsheet's last row."""
    if name.casefold() not in ("total", "sum") or len(above) < 2:
        return False
    return bool(np.allclose(values, np.nansum([one.values for one in above], axis=0), rtol=1e-3))


def _heading_wavelength(heading: str, unit: str) -> tuple[float, str] | None:
    found = _WAVELENGTH_HEADING.fullmatch(re.sub(r"(?<=\d)\s(?=\d{3})", "", heading))
    number = parse_number(found[1]) if found else None
    return None if found is None or number is None else (number, found[2] or unit)


def _nanometres(headings: Sequence[tuple[float, str]]) -> Array | None:
    """None where the headings are band numbers."""
    numbers = [number for number, _ in headings]
    unitless = not any(unit for _, unit in headings)
    if unitless and min(numbers) < 100 and all(number.is_integer() for number in numbers):
        return None
    found = np.array([number * nanometre_factor(unit, numbers) for number, unit in headings])
    # Beside 560, a wavelength of 1,650 or 1.650 has a thousands separator.
    return np.where(found < _SHORTEST_NM, 1000 * found, found) if found.max() > 100 else found


def _check_thousands(cells: Sequence[str]) -> None:
    """Beside whole hundreds, a mark that always has three digits after it may not be decimal."""
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell]
        if (
            marked
            and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
            and any(mark not in cell and (parse_number(cell) or 0) >= 100 for cell in cells)
        ):
            raise InputError(
                f"The '{mark}' in '{marked[0]}' could mark decimals or thousands. Save the file "
                "without thousands separators, or with another number of decimals."
            )


def _value(cell: str, name: str, band: str) -> float:
    if cell.casefold() in _MISSING:
        return np.nan
    number = parse_number(cell)
    if number is None:
        raise InputError(
            f"The spectrum '{name}' has '{cell}' under '{band}'. Write a plain number there, "
            "without a unit or thousands separator, or leave the cell empty."
        )
    return number if number > DELETED_BELOW else np.nan


def write_spectra_csv(spectra: Sequence[Spectrum]) -> str:
    """One row for each spectrum. They are on one set of bands, and a gap is an empty cell."""
    first = spectra[0]
    headings = first.band_names or tuple(f"Band {k}" for k in range(1, len(first.values) + 1))
    if first.wavelengths is not None and np.isfinite(first.wavelengths).all():
        headings = tuple(f"{wavelength:.10g}" for wavelength in first.wavelengths)
    grouped = any(one.unit != one.name for one in spectra)
    rows = [["name", *["unit"] * grouped, *headings]]
    for one in spectra:
        cells = ("" if np.isnan(value) else f"{value:.10g}" for value in one.values)
        rows.append([one.name, *[one.unit] * grouped, *cells])
    return write_table(rows)
