"""What a site report holds besides the table of floods: its title block and its hydrographs."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

from ungauged.columns import OK
from ungauged.errors import InputError
from ungauged.workflows.estimate import ConfiguredModel, SiteTable
from ungauged.writers.reports.page import PageFile

if TYPE_CHECKING:
    from ungauged.workflows.hydrograph import Hydrograph


@dataclass(frozen=True)
class ReportOptions:
    """The keywords of `predict` that concern only a report."""

    site: str | None = None
    project: str | None = None
    author: str | None = None
    checker: str | None = None
    notes: str | None = None
    hydrograph: float | None = None
    """A return period, in years."""

    @property
    def title_block(self) -> dict[str, str]:
        names = ("site", "project", "author", "checker", "notes")
        return {name: getattr(self, name) or "" for name in names}

    def check(self, file: object) -> None:
        """Refuse what would be ignored, since the output is no report."""
        asked = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        if asked and not isinstance(file, PageFile):
            raise InputError(
                "No report is being written.",
                f"<{asked[0]}> is for a report: give <output=report.html>, or drop it.",
            )


NO_REPORT = ReportOptions()


def design_hydrographs(
    located: SiteTable, model: ConfiguredModel, return_period: float, rows: list[int]
) -> "dict[int, Hydrograph | str]":
    """The hydrograph of each of these rows, as `hydrograph` gives it, or why there is none."""
    from ungauged.workflows.hydrograph import HydrographOptions, as_peaks, hydrograph_of

    model = replace(model, options=replace(model.options, return_periods=(return_period,)))
    model = as_peaks(model)
    peaks = model.with_floods(located).frame()
    hydrographs: dict[int, Hydrograph | str] = {}
    for row in rows:
        if (status := peaks["status"].iloc[row]) != OK:
            hydrographs[row] = f"The model gives no peak: {status}."
            continue
        try:
            hydrographs[row] = hydrograph_of(
                peaks.iloc[[row]], model, HydrographOptions(return_period)
            )
        except InputError as refusal:
            hydrographs[row] = refusal.cause
    return hydrographs
