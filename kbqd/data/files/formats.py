"""Tells a file's format by its first bytes, whatever its name."""

import io
import re
import zipfile

_START = 1024  # bytes
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "Parquet": rb"PAR1\x15",
    "Feather": rb"ARROW1\0|FEA1\0|\xff{4}..\0\0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]@",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    "JSON": rb"""(\xef\xbb\xbf)?\s*\[?\s*\{\s*"[^"]*"\s*:""",
    # The rest are refused by these words.
    "an old or a locked Excel file": rb"\xd0\xcf\x11\xe0",
    "an SPSS portable file": rb".{0,600}SPSS PORT FILE",
    "an R data file": rb"RD[AXB][23]\n|[XB]\n\0\0\0[\x02\x03]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an SQLite database": rb"SQLite format 3\0",
    "a DuckDB database": rb".{8}DUCK.\0",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE)",
    "an ORC file": rb"ORC[\0-\x1f]",
    "an Avro file": rb"Obj\x01",
    "a PDF document": rb"%PDF-",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a GIF image": rb"GIF8[79]a",
    "a TIFF image": rb"II\*\0|MM\0\*",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar(\0| {2}\0)",
}
# A zip archive that holds one of these is a document, and no packed table.
_MEMBERS = {
    "an Excel binary workbook": r"xl/workbook\.bin",
    "xlsx": r"xl/.*",
    "a Word document": r"word/.*",
    "a PowerPoint presentation": r"ppt/.*",
    "an OpenDocument file": r"content\.xml",
    "an Apple Numbers file": r"Index/.*\.iwa",
    "a NumPy archive": r".*\.npy",
    "a JASP or jamovi file": r"(META-INF/MANIFEST\.MF|internal\.sqlite|xdata\.json)",
}


def format_of(content: bytes) -> str | None:
    """None for text."""
    start = content[:_START]
    name = next((name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.S)), None)
    members = zipfile.ZipFile(io.BytesIO(content)).namelist() if name == "zip" else []
    found = (name for name, mark in _MEMBERS.items() if any(re.fullmatch(mark, m) for m in members))
    return next(found, name)
