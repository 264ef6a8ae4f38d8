"""The rules that a schedule must keep. Every file here declares one `RULE`."""

from importlib import import_module
from pkgutil import iter_modules

from orlib.scoring.rule import Rule

_DECLARED = (import_module(f"{__name__}.{file.name}").RULE for file in iter_modules(__path__))
RULES: dict[str, Rule] = {rule.name: rule for rule in sorted(_DECLARED, key=lambda rule: rule.rank)}
"""Every rule by its name, in order of rank."""
