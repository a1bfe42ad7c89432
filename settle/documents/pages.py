"""HTML from Jinja templates, which an operator may override, and PDF from that HTML."""

import base64
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from settle.base.errors import SettleError, refusal
from settle.base.messages import advice
from settle.base.money import Currency, money_text
from settle.base.words import did_you_mean, printable
from settle.contract.findings import Findings
from settle.documents import cells, charts
from settle.documents.files import write_file
from settle.documents.pdf import pdf_of
from settle.engine.loading import PathLike
from settle.model.toml_files import read_toml
from settle.version import VERSION

_IMAGES = {".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg"}
_DICT_METHODS = frozenset(dir(dict))


@dataclass(frozen=True)
class Operator:
    """From `operator.toml` beside the templates. `logo` is a data address, so the page stays one file."""

    name: str = ""
    contact: str = ""
    logo: str = ""
    address: str = ""
    payment: str = ""


def _operator(folder: Path) -> tuple[Operator, dict[str, str]]:
    """With the account of each charge, or of "CODE / description"."""
    path = folder / "operator.toml"
    given = read_toml(path) if path.exists() else {}
    accounts = given.pop("accounts", {})
    if not isinstance(accounts, Mapping) or not all(
        isinstance(each, str | int) for each in accounts.values()
    ):
        raise refusal(
            "the accounts cannot be read",
            'Under [accounts], write lines such as FEE = "4100".',
            file=str(path),
        )
    values = {key: str(value) for key, value in given.items()}
    known = [*(field.name for field in fields(Operator)), "accounts"]
    for key in sorted(values.keys() - set(known)):
        raise refusal("there is no such key", did_you_mean(key, known), file=str(path), value=key)
    usual = (folder / f"logo{suffix}" for suffix in _IMAGES)
    logo = folder / values["logo"] if "logo" in values else next(filter(Path.exists, usual), None)
    if logo:
        if logo.suffix.lower() not in _IMAGES or not logo.is_file():
            raise refusal("the logo cannot be read", "Give an SVG, PNG or JPEG file.", file=str(logo))
        values["logo"] = (
            f"data:{_IMAGES[logo.suffix.lower()]};base64,{base64.b64encode(logo.read_bytes()).decode()}"
        )
    return Operator(**values), {
        " / ".join(map(str.strip, key.split("/", 1))): str(each) for key, each in accounts.items()
    }


class _Environment(jinja2.Environment):
    def getattr(self, obj: Any, attribute: str) -> Any:
        """Jinja reads `row.name` from a dict by way of an exception, which is slow."""
        if type(obj) is dict and attribute in obj and attribute not in _DICT_METHODS:
            return obj[attribute]
        return super().getattr(obj, attribute)


class Pages:
    """Templates in `folder` come before the built-in ones, which stay at hand as `settle/NAME`."""

    def __init__(self, folder: PathLike | None = None, **shared: Any) -> None:
        if folder and not Path(folder).is_dir():
            raise refusal("there is no such folder", advice("Check {templates}."), file=str(folder))
        own = jinja2.FileSystemLoader(str(resources.files("settle_templates")))
        first = [jinja2.FileSystemLoader(folder)] if folder else []
        self._environment = environment = _Environment(
            loader=jinja2.ChoiceLoader([*first, jinja2.PrefixLoader({"settle": own}), own]),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        environment.filters.update(
            money=money_text, figure=cells.figure, percent=cells.percent, heading=cells.heading
        )
        environment.filters.update(currency=Currency)
        environment.filters.update(svg=charts.svg, legend=charts.legend, printable=printable)
        environment.filters.update(
            text_rows=cells.text_rows, total_row=cells.total_row, is_figure=cells.is_figure
        )
        self.operator, self.accounts = _operator(Path(folder)) if folder else (Operator(), {})
        environment.globals.update(operator=self.operator, program=f"settle {VERSION}", **shared)

    def html(self, template: str, values: Mapping[str, Any], printing: bool = False) -> str:
        try:
            return self._environment.get_template(template).render(**values, printing=printing)
        except SettleError:
            raise
        except Exception as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename.endswith((".html", ".css"))
            ]
            where = {"file": frames[-1].filename, "row": frames[-1].lineno} if frames else {"file": template}
            raise refusal(
                f"the template failed ({type(error).__name__}: {error})", "Correct the template.", **where
            ) from error

    def render(self, template: str, values: Mapping[str, Any], as_pdf: bool) -> bytes:
        page = self.html(template, values, printing=as_pdf)
        if as_pdf:
            return pdf_of(page, template)
        return page.encode()


def require_page_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise refusal(
            "settle cannot write this kind of file", "End the file name in .html or .pdf.", file=str(path)
        )


def write_findings(findings: Findings, out: PathLike, templates: PathLike | None = None) -> Path:
    """Writes a report or a study as a page, or as PDF if the name ends in .pdf."""
    path = Path(out)
    if path.suffix.lower() == ".svg" and (
        drawn := [chart for part in findings.sections for chart in part.charts]
    ):
        return write_file(
            path,
            str(charts.svg(drawn[0])).replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"', 1).encode(),
        )
    require_page_name(path)
    return write_file(
        path, Pages(templates).render("findings.html", {"findings": findings}, path.suffix.lower() == ".pdf")
    )
