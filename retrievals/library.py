"""The top of a science package: its formulas, loaded on first use, and its modules' old names."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Package(ModuleType):
    _formulas: tuple[str, ...]
    _moved: dict[str, str]
    __all__: list[str]

    def __getattr__(self, name: str) -> object:
        if name in self._moved:
            importlib.import_module(f"{self.__name__}.{name}")
            return vars(self)[name]
        for home in self._formulas if name in self.__all__ else ():
            if formula := getattr(importlib.import_module(f"{self.__name__}.{home}"), name, None):
                return formula
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")

    def __setattr__(self, name: str, value: object) -> None:
        # A formula that bears the old name of its module has to serve as both.
        if isinstance(value, ModuleType) and name in self.__all__:
            module = value
            value = getattr(module, name)
            vars(value).update({k: v for k, v in vars(module).items() if not k.startswith("_")})
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(self.__all__)


class _OldNames:
    """Imports a moved module under its old name."""

    def __init__(self, moved: dict[str, str]) -> None:
        self._moved = moved

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._moved[module.__name__])


def publish(package: str, *, formulas: tuple[str, ...], moved: dict[str, str]) -> None:
    """Serve a package's `__all__` from the modules `formulas`; `moved` maps old names to new."""
    module = sys.modules[package]
    vars(module).update(_formulas=formulas, _moved=moved)
    module.__class__ = _Package
    finder = _OldNames({f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()})
    sys.meta_path.append(finder)
