"""What a class's page leaves out, since it is no part of the public interface."""

from typing import Any

from sphinx.application import Sphinx

import matchfn


def _public_bases(app: Sphinx, name: str, kind: type, options: Any, bases: list[Any]) -> None:
    def shown(base: type) -> Any:
        if base.__name__ in matchfn.__all__:
            return f":class:`~matchfn.{base.__name__}`"
        return shown(base.__base__) if base.__module__.startswith("matchfn") else base

    bases[:] = map(shown, bases)


def _skip_copies(app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A model holds copies of its base's default methods, which the base's page describes."""
    owner = getattr(member, "__qualname__", "").partition(".")[0]
    page = app.env.current_document.docname.rpartition(".")[2]
    return skip or (owner in ("MatchingFunction", "Pairwise", "unit_scales") and owner != page)


def _signature(app: Sphinx, what: str, name: str, found: Any, *_: Any) -> tuple[str, str] | None:
    """The library makes its results itself, so their constructors are not shown."""
    is_result = what == "class" and not issubclass(found, Exception)
    is_result = is_result and "Parameters\n" not in found.__doc__
    return ("", "") if is_result else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-bases", _public_bases)
    app.connect("autodoc-skip-member", _skip_copies)
    app.connect("autodoc-process-signature", _signature)
