"""Small writers of each format, independent of the readers."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl

from wast_gpu.cli import arguments
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import SYMBOLS

TERMS = "http://cldf.clld.org/v1.0/terms.rdf#"
PROPERTIES = {
    "ID": "id",
    "Name": "name",
    "Latitude": "latitude",
    "Longitude": "longitude",
    "Language_ID": "languageReference",
    "Parameter_ID": "parameterReference",
    "Code_ID": "codeReference",
    "Form_ID": "formReference",
    "Cognateset_ID": "cognatesetReference",
    "Value": "value",
    "Form": "form",
    "Source": "source",
    "ColumnSpec": "columnSpec",
    "Download_URL": "downloadUrl",
    "Target_Form_ID": "targetFormReference",
    "Source_Form_ID": "sourceFormReference",
}


def strings(table):
    """A row of symbols per trait."""
    return ["".join(SYMBOLS[cell] for cell in row) for row in table.cells]


def contents(table):
    """The row of each trait, by its label."""
    return dict(zip(table.traits, strings(table), strict=True))


def typed(words):
    """The data keys among the words of a command line, as the command reads them."""
    pairs = (word.partition("=")[::2] for word in words)
    return {key.removeprefix("data."): arguments.value(key, text) for key, text in pairs}


def load(folder, content, name="table.csv", **keys):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, DataSettings(**keys))


def noted(table, *phrases):
    return any(all(phrase in note for phrase in phrases) for note in table.notes)


def delimited(rows, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return stream.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(row, 1):
                cell = sheet.cell(i, j, value)
                if isinstance(value, str):
                    cell.data_type = "s"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(rows, extra=""):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value={quoteattr(str(value))}/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{extra}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def nexus(matrix, ntax, nchar, format="", before="", after=""):
    return (
        f"#NEXUS\nBEGIN DATA;\nDIMENSIONS NTAX={ntax} NCHAR={nchar};\nFORMAT {format};{before}\n"
        f"MATRIX\n{matrix}\n;\nEND;\n{after}"
    )


def cldf(folder, module, **tables):
    """tables: the rows of each component, such as Language, with their header."""
    described = []
    for component, rows in tables.items():
        url = f"{component.lower()}s.csv"
        (folder / url).write_text(delimited(rows), encoding="utf-8")
        columns = [
            {"name": name} | ({"propertyUrl": TERMS + PROPERTIES[name]} if name in PROPERTIES else {})
            for name in rows[0]
        ]
        described.append(
            {"url": url, "dc:conformsTo": f"{TERMS}{component}Table", "tableSchema": {"columns": columns}}
        )
    metadata = {"@context": "http://www.w3.org/ns/csvw", "dc:conformsTo": TERMS + module, "tables": described}
    path = folder / "cldf-metadata.json"
    path.write_text(json.dumps(metadata, indent=1))
    return path
