import pytest

from bayes_stock.tables import Source


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file, and return its Source."""

    def save(content, name="data.csv", **settings):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / name).write_bytes(data)
        return Source(file=tmp_path / name, **settings)

    return save


@pytest.fixture
def workbook(tmp_path):
    """Save {sheet: rows} as a workbook, and return its Source."""
    from openpyxl import Workbook

    def save(sheets, **settings):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return Source(file=tmp_path / "data.xlsx", **settings)

    return save
