"""A record's manifest, beside the checksum that seals it."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from settle.base.errors import DamageError, StoreError
from settle.store.manifest import MANIFEST, MANIFEST_CHECKSUM, RESTORE, read_bytes, sha256

_Model = TypeVar("_Model", bound=BaseModel)


def sealed(manifest: BaseModel) -> dict[str, bytes]:
    """The two files to write. The second is in the form that `sha256sum -c` reads."""
    data = json.dumps(manifest.model_dump(mode="json"), indent=1).encode() + b"\n"
    return {MANIFEST: data, MANIFEST_CHECKSUM: f"{sha256(data)}  {MANIFEST}\n".encode()}


def read_sealed(folder: Path, model: type[_Model], newest_format: int) -> tuple[_Model, str]:
    """The manifest, and its checksum."""
    path = folder / MANIFEST
    data = read_bytes(path)
    if read_bytes(folder / MANIFEST_CHECKSUM).split()[:1] != [sha256(data).encode()]:
        raise DamageError(f"{path} is damaged: it does not match {MANIFEST_CHECKSUM}. {RESTORE}")
    try:
        fields = json.loads(data)
        if fields["format"] > newest_format:
            raise StoreError(
                f"{path} is in format {fields['format']}, newer than format {newest_format}, which this "
                "version of settle reads. Upgrade settle to open it."
            )
        return model.model_validate(fields), sha256(data)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DamageError(f"{path} is damaged: it is not a manifest. {RESTORE}") from None
