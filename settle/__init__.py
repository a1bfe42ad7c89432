"""Settlement for wholesale electricity markets.

The names listed in `__init__.pyi`, and those of `settle.plugin`, are the public API. They load on first use,
so that the command's help starts at once.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
