"""Lets a notebook show an object as HTML."""

from importlib import import_module


class Displayed:
    def _repr_html_(self) -> str:
        # Jupyter asks the object itself, but only the layer of documents can draw. It is loaded on demand.
        html: str = import_module("settle.documents.notebook").html_of(self)
        return html
