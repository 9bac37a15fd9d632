"""The names in the Breeding Bird Survey's species list. Some species are recorded only under their forms."""

import re
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class SpeciesList:
    codes: dict[str, frozenset[int]] = field(default_factory=dict)  # by folded name
    english: dict[int, str] = field(default_factory=dict)
    # For the code of a species as a whole, the codes of all its forms.
    forms: dict[int, frozenset[int]] = field(default_factory=dict)

    def add(self, table: pd.DataFrame, codes: list[int]) -> None:
        """A species' name stands for all its forms, and a form's name for that form alone."""
        text = table.reindex(columns=["english_common_name", "french_common_name", "genus", "species"])
        rows = [[folded(cell) if isinstance(cell, str) else "" for cell in row] for row in text.to_numpy(object)]
        species = [_species(english, genus, epithets) for english, _, genus, epithets in rows]
        members: dict[str, set[int]] = {}
        for code, name in zip(codes, species, strict=True):
            members.setdefault(name, set()).add(code)
        self.english |= dict(zip(codes, table["english_common_name"].astype(str).str.strip(), strict=True))
        of_species: dict[str, frozenset[int]] = {}
        for code, name, (english, french, genus, epithets) in zip(codes, species, rows, strict=True):
            own, whole = frozenset({code}), frozenset(members[name])
            scientific = f"{genus} {epithets}".strip()
            is_whole = name in (scientific, english)
            if is_whole:
                self.forms[code] = whole
            self.codes |= dict.fromkeys((english, french, scientific), own)
            # As in "(Myrtle Warbler) Yellow-rumped Warbler".
            if form := re.match(r"\((?!unid)(.+?)\)", english):
                self.codes.setdefault(form[1], own)
            plain = [_unqualified(common) for common in (english, french) if is_whole or "(" in common]
            of_species |= dict.fromkeys([name, *(common for common in plain if "hybrid" not in common)], whole)
        self.codes |= of_species
        self.codes.pop("", None)


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _unqualified(name: str) -> str:
    return folded(re.sub(r"\(.*?\)", " ", name))


def _species(english: str, genus: str, epithets: str) -> str:
    """What the forms of one species share. A cross of two species, or a bird of either, stays apart from both."""
    parents = {part.split()[0] for part in re.split(r"/| x | or ", _unqualified(epithets)) if part.strip()}
    if not genus or not parents:
        return _unqualified(english) if english.startswith("(") else english
    if len(parents) > 1 or parents == {"sp."}:
        return english
    return f"{genus} {parents.pop()}"
