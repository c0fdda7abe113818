from bayes_stock.report.html import Callout, Code, Points, Section, Table, write_page
from tests.report.pages import Page, small_stock

NOTICE = "Set `fitting.weak_priors = false` if a < b, or `<b>`."


def test_what_a_message_has_in_backticks_is_shown_as_code(tmp_path):
    blocks = [NOTICE, Points([NOTICE]), Table(NOTICE, ["advice"], [[NOTICE]])]
    warning = Callout("warning", NOTICE, NOTICE, [NOTICE])
    file = write_page(tmp_path, "Stock", "", [Section("Notes", blocks)], warnings=[warning])
    page = Page(file)
    assert page.text.count(NOTICE.replace("`", "")) == 7
    assert "`" not in page.text
    assert page.tags & {"code", "b"} == {"code"}


def test_a_listing_is_shown_as_it_is(tmp_path):
    file = write_page(tmp_path, "Stock", "", [Section("Settings", [Code(NOTICE)])])
    assert NOTICE in Page(file).text


def test_a_notebook_shows_notices_in_the_same_way():
    html = small_stock().with_notices([NOTICE])._repr_html_()
    assert "<code>fitting.weak_priors = false</code> if a &lt; b" in html
