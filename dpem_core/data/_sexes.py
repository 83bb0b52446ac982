"""The words for each sex, in a file of patients or in a life table."""

from typing import Literal

from dpem_core.formats import _names

Sex = Literal["male", "female", "all"]
SEX_WORDS: dict[Sex, set[str]] = {
    "female": {"f", "female", "females", "woman", "women", "w", "weiblich", "frauen", "femmes"},
    "male": {"m", "male", "males", "man", "men", "mannlich", "manner", "hommes"},
    "all": {"all", "both", "total", "persons"},
}


def sex_in(text: str, letters: bool = True) -> Sex | None:
    words = {word for word in _names.words(text) if letters or len(word) > 1}
    found = [sex for sex, spellings in SEX_WORDS.items() if spellings & words]
    return found[0] if len(found) == 1 else None
