"""A folder of WFDB records as a pandas table: python folder_table.py mitdb"""

import sys
from pathlib import Path

import pandas

import holter

rows = {}
for header in sorted(Path(sys.argv[1]).glob("*.hea")):
    try:
        result = holter.analyze(header)
    except holter.InputError as error:
        print(error, file=sys.stderr)
        continue
    found = [finding.kind for finding in result.summary.findings]
    rows[header.stem] = {"bpm": result.summary.mean_hr, "found": found, **vars(result.hrv)}
print(pandas.DataFrame.from_dict(rows, orient="index").round(1).to_string())
