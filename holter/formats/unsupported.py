"""Formats that are recognised but not read, each with what to export instead."""

import re
from pathlib import Path

from holter.formats.file_access import first_bytes
from holter.formats.messages import InputError

_CSV_OR_EDF = "export the ECG as EDF or CSV"
_ONE_ROW = "save one row of the ECG strip as a PNG picture, which it does read"
# Each row has a pattern for the first bytes, a file suffix, the format's name, and the advice.
# A file is of the format if either the pattern or the suffix matches.
_UNSUPPORTED_FORMATS = (
    (rb"(?s).{16}SCPECG", ".scp", "an SCP-ECG", "convert it to EDF, as with BioSig's save2gdf"),
    (rb"ALIVE\0", ".atc", "an AliveCor ATC", "convert it to EDF, as with AliveCor's atc2edf"),
    (rb"(?s)\W*<.*<RestingECG", None, "a GE MUSE XML", "export the ECG as DICOM or CSV"),
    (rb"(?s)\W*<.*<restingecgdata", None, "a Philips XML", "export the ECG as DICOM or CSV"),
    (rb"(?s)\W*<.*<HealthData", None, "an Apple Health XML", "use its electrocardiograms/*.csv"),
    (rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)", ".xml", "an XML or HTML", _CSV_OR_EDF),
    (rb"%PDF-", None, "a PDF", _ONE_ROW),
    (rb"II\*\0|MM\0\*|GIF8[79]a", None, "a TIFF or GIF", _ONE_ROW),
    (rb"MATLAB 7\.3", None, "a MATLAB 7.3", "in MATLAB, save it again with -v7"),
    (rb"\x89HDF\r\n", None, "an HDF5", "save the lead as .npy or CSV"),
    (rb"GDF \d", None, "a GDF", "convert it to EDF, as with BioSig's save2gdf"),
    (rb"XDF:", None, "an XDF", "save the stream as .npy or CSV, as with pyxdf"),
    (rb"(?s).{0,4}MFR ", ".mwf", "an MFER", _CSV_OR_EDF),
    (rb"SQLite format 3", None, "an SQLite", "export the table of samples as CSV"),
    (rb"PAR1", None, "a Parquet", "save the lead as .npy or CSV"),
    (rb"\x80[\x02-\x05][\x95(\]}c]", ".pkl", "a Python pickle", "save the lead as .npy or CSV"),
    (rb"\s*(\[\s*)?\{\s*\"", None, "a JSON", "save the samples as CSV"),
    (None, ".adicht", "a LabChart", "in LabChart, export it as text or EDF"),
    (rb"Brain ?Vision Data Exchange", None, "a BrainVision", "convert it to EDF, as with MNE"),
)


def refuse_if_unsupported(path: Path) -> None:
    head = first_bytes(path, 2048)
    if not head:
        return  # The reader of text says that it holds nothing.
    for pattern, suffix, name, advice in _UNSUPPORTED_FORMATS:
        if path.suffix.lower() == suffix or (pattern and re.match(pattern, head)):
            raise InputError(f"{path} is {name} file, which holter does not read; {advice}")
