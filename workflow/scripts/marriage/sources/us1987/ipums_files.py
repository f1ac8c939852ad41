"""An IPUMS extract on disk. ipumspy reads the codebook, which says where each variable lies.

The data are read here, since ipumspy takes a blank weight for zero and misreads a cut-off line.
"""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import ParseError

from ipumspy.readers import read_ipums_ddi

from marriage.arrays import Floats
from marriage.errors import InputError
from marriage.sources.provenance import SYNTHETIC_MARK, SourceReport, describe_file
from marriage.sources.us1987.fixed_width import Field, Records, read_records
from marriage.sources.us1987.ipums_csv import csv_fields, is_csv, read_csv_records

UNKNOWN_CODE = "Check that the codebook is this extract's, and see docs/data.md for the codes."


class ExtractFiles:
    """A rectangular extract of `collection`, fixed-width or CSV, that has these `variables`.

    They can be read, and so can those of the `optional` ones that it has.
    """

    def __init__(
        self,
        codebook: Path,
        data: Path,
        collection: str,
        variables: Sequence[str],
        optional: Sequence[str] = (),
    ):
        self.codebook, self.data = codebook, data
        try:
            with warnings.catch_warnings(action="ignore"):  # the reminder to cite IPUMS
                self._ddi = read_ipums_ddi(codebook)
        except (ParseError, AttributeError, LookupError, NotImplementedError, ValueError) as error:
            raise InputError(
                f"{codebook} is not a whole IPUMS DDI codebook ({error}). Download it again: on "
                "the extract's page, right-click the DDI link and save the file that it links to."
            ) from None
        self._variables = {variable.name: variable for variable in self._ddi.data_description}
        self._check(collection, variables)
        self._decimals = {
            name: self._variables[name].shift or 0
            for name in (*variables, *optional)
            if name in self
        }

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    def __getitem__(self, name: str) -> Field:
        if is_csv(self.data):
            return csv_fields([*self._decimals])[name]
        variable = self._variables[name]
        return Field(name, variable.start + 1, variable.end - variable.start)

    def records(self) -> Iterator[Records]:
        remedy = f"Else {self.codebook} is another extract's."
        if is_csv(self.data):
            return read_csv_records(self.data, self._decimals, remedy)
        length = max(variable.end for variable in self._variables.values())
        return read_records(self.data, length, remedy)

    def weights(self, records: Records, name: str) -> Floats:
        """A weight, with its implied decimals applied. Some of the CPS's are negative."""
        scale = 10.0 ** self._decimals[name]
        return records.signed(self[name], "Download the extract again.") / scale

    def report(self, source: str, harmless_selection: str) -> SourceReport:
        """Start the source's report. Cases may have been selected by `harmless_selection`."""
        # The citation stands between two paragraphs on when to cite.
        paragraphs = [" ".join(text.split()) for text in self._ddi.ipums_citation.split("\n\n")]
        report = SourceReport(
            source,
            synthetic=paragraphs[0].startswith(SYNTHETIC_MARK),
            files=[describe_file(self.codebook), describe_file(self.data)],
            citations=[text for text in paragraphs if "doi.org" in text] or [" ".join(paragraphs)],
        )
        for name, variable in self._variables.items():
            notes = " ".join((variable.notes or "").split())
            if notes.startswith("Case selection") and name != harmless_selection:
                report.warn(f"{self.data.name} holds only some cases of {name} ({notes}).")
        return report

    def _check(self, collection: str, variables: Sequence[str]) -> None:
        described = self._ddi.file_description
        if self._ddi.ipums_collection.lower() != collection:
            fault = f"is from IPUMS {self._ddi.ipums_collection.upper()}"
        elif described.structure != "rectangular" or not (
            is_csv(self.data) or "fixed" in described.format
        ):
            fault = f"describes {described.structure} data in the format {described.format!r}"
        elif absent := [name for name in variables if name not in self]:
            fault = f"lacks {', '.join(absent)}"
        else:
            return
        raise InputError(
            f"{self.codebook} {fault}. Make a rectangular IPUMS {collection.upper()} extract, "
            f"fixed-width or CSV, with the variables {', '.join(variables)}."
        )
