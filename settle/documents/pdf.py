"""PDF from a page of HTML. A page that would lose an image or some of its text is refused."""

import html
import io
import re
from functools import lru_cache
from typing import Any

from settle.base.errors import refusal

# The same document must give the same bytes, so the file does not say when it was written.
_CREATED = "1970-01-01T00:00:00Z"
# Without a base, the library drops a relative address such as "logo.png" before it asks the fetcher.
_BASE = "template:/"
_BLANK_IMAGE = '<svg xmlns="http://www.w3.org/2000/svg"/>'
# Where a style lets a long word break, the library breaks any word at the end of a line.
_WHOLE_WORDS = "body :not(code) { overflow-wrap: normal !important; }"
_IMAGES = re.compile(r'<img\b[^>]*?\bsrc="(data:[^"]*)"')
_STYLES = re.compile(r"<style.*?</style>", re.DOTALL | re.IGNORECASE)
_NOT_IN_ANY_FONT = "\u0378"  # Unicode has given this number to no character
_SAMPLE_PIXELS = 48


def require_pdf() -> Any:
    """Gives the library, which is loaded only when it is needed."""
    try:
        import plutoprint
    except ImportError as error:
        raise refusal(
            f"settle cannot write PDF on this machine ({error})",
            "Run: pip install plutoprint. Or write HTML, and print it from a browser.",
            code="no_pdf_library",
        ) from None
    return plutoprint


def pdf_of(page: str, template: str) -> bytes:
    """`template` is the name that a refusal gives for the page."""
    library = require_pdf()
    for image in _IMAGES.findall(page):
        _require_image(html.unescape(image), template)
    outside: list[str] = []
    book = _offline_book(outside)
    book.load_html(page, user_style=_WHOLE_WORDS, base_url=_BASE)
    if book.get_document_width() > book.get_viewport_width() + 1:
        book.load_html(page, base_url=_BASE)  # a word may be too long for its line
    book.set_metadata(library.PDF_METADATA_CREATION_DATE, _CREATED)
    written = io.BytesIO()
    book.write_to_pdf_stream(written)
    if outside:
        raise refusal(
            "a PDF cannot use an image, a font or a style sheet from outside its page",
            "Put it in the template as a data: address. For a logo, set logo in operator.toml.",
            file=template,
            value=outside[0],
            code="outside_address",
        )
    _require_fonts(page)
    return written.getvalue()


def _offline_book(outside: list[str]) -> Any:
    """An empty document that fetches nothing, and adds each address that it is asked for to `outside`.

    The library decodes data: addresses itself, so they never reach the fetcher.
    """
    library = require_pdf()

    class Offline(library.ResourceFetcher):  # type: ignore[name-defined, misc]
        def fetch_url(self, url: str) -> Any:
            outside.append(url.removeprefix(_BASE))
            # The library would only print an exception, and go on.
            return library.ResourceData(_BLANK_IMAGE, "image/svg+xml")

    book = library.Book(margins=library.PAGE_MARGINS_NARROW)
    book.custom_resource_fetcher = Offline()
    return book


@lru_cache(maxsize=8)
def _require_image(address: str, template: str) -> None:
    """Within a page, the library leaves out an image that it cannot decode."""
    try:
        _offline_book([]).load_url(address)
    except require_pdf().Error:
        raise refusal(
            "the logo, or another image in the page, cannot be read",
            "Save it again as an SVG, PNG or JPEG file.",
            file=template,
            code="unreadable_image",
        ) from None


def _require_fonts(page: str) -> None:
    """The library draws an empty box for a character that no font has, and nothing if there are no fonts."""
    styles = "".join(_STYLES.findall(page))  # a template may bring its own font
    missing = _drawn(_NOT_IN_ANY_FONT, styles)
    if _drawn("0", styles) == missing:
        raise refusal(
            "this machine has no fonts, so the PDF would have no text",
            "Install a font. On Debian or Ubuntu, run: apt install fonts-liberation",
            code="no_font",
        )
    for character in sorted(set(re.findall(r"[^\x00-\x7f]", html.unescape(page)))):
        if character.isprintable() and _drawn(character, styles) == missing:
            raise refusal(
                f"no font on this machine has the character {character} (U+{ord(character):04X}), "
                "so the PDF cannot show it",
                "Install a font that has it, such as one of the Noto fonts, or write HTML instead.",
                code="no_font",
            )


@lru_cache(maxsize=1024)
def _drawn(character: str, styles: str) -> bytes:
    """The pixels of one character, in the font of the page's body."""
    library = require_pdf()
    book = _offline_book([])
    place = "position: absolute; top: 0; left: 8px; font-size: 24px; line-height: 40px; color: black"
    book.load_html(f'{styles}<body><div style="{place}">{character}</div>', base_url=_BASE)
    canvas = library.ImageCanvas(_SAMPLE_PIXELS, _SAMPLE_PIXELS)
    book.render_document(canvas)
    return bytes(canvas.get_data())
