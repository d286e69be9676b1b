"""Words that probably mean that no answer was given."""

import re

from bayeslca._data.labels import fold

_PHRASES = [
    r"-+|-?inf|n\.a\.?|dk|dk/(na|ref\w*)|iap|(system )?missing( .*)?|unknown|skipped|no data",
    r"refus\w*( .*)?|declined?( to .*)?|(do not|don'?t|doesn'?t) know(\W.*)?|can'?t (say|choose)",
    r"no (answer|response|reply)",
    r"not (asked|answered|applicable|ascertained|stated|reported)(\W.*)?",
    r"inapplicable(\W.*)?|does not apply|(legitimate|valid) skip",
    r"(i'?d? )?(prefer|rather) not to .*",
    r"wei(ß|ss) (ich )?nicht|keine (angabe|antwort)|k\. ?a\.|(antwort )?verweigert",
    r"nicht (erhoben|gefragt)",
    r"(je )?ne sai[st] pas|nsp|(sans|pas de|non)[ -]r[ée]ponse|non concern[ée]e?|sans objet",
    r"no (sabe|s[ée]|contesta|responde|aplica|procede)(\W.*)?|ns ?/ ?n[cr]|sin respuesta",
    r"n[ãa]o (sabe|sei|respond\w+|se aplica)|recus\w+|non (so|sa|risponde)|rifiut\w+",
    r"weet (ik )?(het )?niet|geen antwoord|ve[td] (ej|inte|ikke)|en osaa sanoa|nie wiem|odmowa.*",
    r"nev[ií]m|nem tudja|bilmiyorum|не знаю|затрудняюсь ответить|нет ответа|отказ.*",
    r"不知道|拒绝回答|拒答|不适用|わからない|無回答|모름|무응답|لا أعرف",
]
_WORDS = re.compile("|".join(_PHRASES))
_FRAME = re.compile(r"^[\[(]?-?\d+[\]).:]?\s+|^[\[(]|\s*\((vol\.?|-?\d+)\)$|[\])]$")


def means_no_answer(text: str) -> bool:
    """Also with its code or brackets round it, as in ``(-9) Refused``."""
    return _WORDS.fullmatch(_FRAME.sub("", fold(text))) is not None
