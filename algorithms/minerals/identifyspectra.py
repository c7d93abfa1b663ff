from __future__ import annotations

from ...core.errors import InputError, listing
from ...core.spectra.identify import Candidate, Comparison, comparisons
from ...core.spectra.lookalikes import fitted_by_impurities, left_out_notice
from ...core.spectra.matching import check_scale
from ...core.spectra.neighbours import held_out_confusion
from ...core.spectra.regions import parse_range
from ...core.spectra.similarity import Measure
from ...core.spectra.spectrum import Endmembers
from ...core.statistics.accuracy import Confusion
from .. import parameters as p
from ..gis.features import Features
from ..job import Job
from ..report.identification import identification_report
from ..tool import Section, Tool

_METHODS = (*p.MEASURES, "Nearest neighbours")
_LEAST_GOOD_FIT = _LEAST_GOOD_ACCURACY = 0.8
_COLUMNS = {"name": str, "match": str, "score": float, "rank": int, "sample": str}


class IdentifySpectra(Tool):
    """Ranks the library's materials by how well they match each field or laboratory spectrum.

    For minerals, feature fit over the range of their absorptions works best. Check the plots in
    the report: the best match of a mixture may be none of its parts. If the range starts beyond
    1900 nm, it passes over bundled feldspars, iron oxides and the like unless you name them, since
    their absorptions there come from impurities.

    Nearest neighbours suits a library of your own with repeat measurements of each class. It
    enlarges each class with mixtures of them, and tests itself on spectra held out beforehand.
    """

    tool_id = "identifyspectra"
    title = "Identify spectra"
    section = Section.MINERALS
    keywords = "spectral analyst, library search, asd, field spectra, knn, mineral"
    numbers = {"OVERALL": "Held-out accuracy of nearest neighbours"}

    def declare(self) -> list[p.Parameter]:
        return [
            p.spectra("INPUT", "Spectra to identify", "A spectra table or a spectrometer's file."),
            p.library(),
            p.library_filter(),
            p.choice(
                "METHOD",
                "Method",
                "A lower angle or distance is better. A higher correlation, fit or share of "
                "neighbours is.",
                _METHODS,
            ),
            p.wavelength_range("Empty means all that both have."),
            *p.advanced(
                p.number("MATCHES", "Matches listed", "For each spectrum.", (1, 1000), 5, True),
                p.number(
                    "NEIGHBOURS",
                    "Neighbours",
                    "How many vote, for nearest neighbours.",
                    (1, 1000),
                    10,
                    True,
                ),
                p.number(
                    "AUGMENT",
                    "Spectra per class",
                    "Each class is enlarged to this many, for nearest neighbours. 0 is none.",
                    (0, 10_000),
                    1000,
                    True,
                ),
            ),
            p.table_output(
                "OUTPUT", "Matches", "For each spectrum, the best units with their best sample."
            ),
            *p.report(),
        ]

    def execute(self, job: Job) -> None:
        queries, method, most = job.spectra("INPUT"), job.choice("METHOD"), job.integer("MATCHES")
        voting, sizes = method == len(Measure), (job.integer("NEIGHBOURS"), job.integer("AUGMENT"))
        results: list[tuple[Comparison, list[Candidate]]] = []
        failures, classifier = [], None
        wary = method == Measure.FEATURE_FIT and job.whole_bundled_library
        passed_over: set[str] = set()
        for done, (query, pair) in enumerate(
            zip(queries, comparisons(queries, job.library(), parse_range(job.text("RANGE"))))
        ):
            job.log.progress(0.9 * done / len(queries))
            try:
                if isinstance(pair, InputError):
                    raise pair
                if voting or method == Measure.EUCLIDEAN:
                    job.log.warn(check_scale(pair.library.values, pair.query.values[:, None]))
                if voting and (not results or results[-1][0].library is not pair.library):
                    classifier = pair.classifier(*sizes)
                left_out = fitted_by_impurities(pair.query.wavelengths) if wary else ()
                passed_over.update(left_out)
                candidates = (
                    pair.voted(classifier, most)
                    if classifier
                    else pair.ranked(Measure(method), most, left_out)
                )
                if not candidates:
                    raise InputError("it has no shape to match in the range")
                results.append((pair, candidates))
            except InputError as error:
                failures.append(f"'{query.name}' was not identified: {str(error).rstrip('.')}.")
        if not results:
            raise InputError(f"{failures[0]} Check the range and the library.")
        job.log.warn(failures)
        if passed_over:
            job.log.info(left_out_notice(passed_over))
        rows = [
            [pair.query.name, c.spectrum.unit, c.score, rank, c.spectrum.name]
            for pair, found in results
            for rank, c in enumerate(found, 1)
        ]
        job.write_features("OUTPUT", Features(_COLUMNS, rows))
        job.log.info(
            "Best matches: "
            + "; ".join(
                f"{pair.query.name}: {found[0].spectrum.unit}" for pair, found in results[:10]
            )
        )
        poor = [pair.query.name for pair, found in results if found[0].score < _LEAST_GOOD_FIT]
        if method == Measure.FEATURE_FIT and poor:
            job.log.warn(
                f"Nothing in the library fits these as well as {_LEAST_GOOD_FIT}, so doubt their "
                f"names: {listing(poor, 10)}. Try a range around one absorption."
            )
        confusion = _test_neighbours(job, results[0][0].library, *sizes) if voting else None
        if job.wants_report:
            job.write_report(
                identification_report(
                    _METHODS[method], results, confusion, method == Measure.FEATURE_FIT
                )
            )


def _test_neighbours(job: Job, library: Endmembers, neighbours: int, per_unit: int) -> Confusion:
    confusion = held_out_confusion(library.values, library.unit_of, neighbours, per_unit)
    if confusion.total:
        job.results["OVERALL"] = confusion.overall
        job.log.info(
            f"Of {confusion.total:.0f} library spectra held out, {confusion.overall:.0%} got "
            "their own class."
        )
        if confusion.overall < _LEAST_GOOD_ACCURACY:
            job.log.warn(
                "Nearest neighbours often fails on this library, even when all its votes agree. "
                "Give each class more repeat measurements, or use feature fit."
            )
    return confusion
