"""What column names usually mean."""

import re
import unicodedata

_ROLES = {
    "time": "time aval futime survtime survivaltime stime duration followup followuptime timetoevent ostime pfstime "
    "zeit dauer temps tiempo",
    "event": "event status cnsr cens censor censored death dead died deceased fustat delta osstatus osevent pfsstatus "
    "pfsevent vitalstatus ereignis",
    # In order of preference, so that a file with planned and actual treatment is read by intention to treat.
    "arm": "trtp trt01p arm treatment treat trt rx group treatmentarm treatmentgroup trta trt01a gruppe",
    "endpoint": "paramcd param endpoint etype",
    "unit": "avalu unit units timeunit",
    "age": "age x alter",
    "risk": "qx q probability deathprobability annualdeathprobability prob risk",
    "count": "count counts n freq frequency fweight number num cases anzahl patients npatients npts nobs "
    "numberofpatients noofpatients numpatients patientcount",
    "entry": "entry enter entrytime entered tentry tstart start starttime t0 time0 begin truncation trunc ltrunc "
    "lefttruncation truncationtime delay delayedentry entryage ageentry ageatentry eintritt",
    "hazard": "hazard haz rate hazardrate",
    "sex": "sex gender geschlecht",
}
_UNIT_WORDS = {
    "days": {"day", "days", "tag", "tage", "jours", "dias"},
    "weeks": {"week", "weeks", "wk", "wks", "wochen", "semaines", "semanas"},
    "months": {"month", "months", "mo", "mos", "mth", "mths", "monat", "monate", "mois", "meses"},
    "years": {"year", "years", "yr", "yrs", "jahr", "jahre", "ans", "annees", "anos"},
}


_PATIENT = re.compile(
    r"id|mrn|(u?subj(ect)?|pat(ient)?|pt|participant|person)(id|no|nr|num|number|code)?|(p|case|record)id"
)
_JOINED_UNIT = re.compile(f"({'|'.join(_UNIT_WORDS)})$")
_UNIT_LETTER = re.compile(r"[(\[]([dwy])[)\]]")  # an 'm' may be minutes or metres
_STATED_UNIT = re.compile(r"[(\[] ?(?:in )?(\w+) ?[)\]]|(?:\bin|,) (\w+)\.?$")
_ENDPOINT_WORDS = {
    "death": {
        *("os", "death", "deaths", "dead", "died", "dth", "dthfl", "dthdt", "dod", "deceased", "vital", "mortality"),
        *("overall", "tod", "verstorben", "deces", "decede", "muerte", "muerto"),
    },
    "progression": {
        *(
            "pfs",
            "dfs",
            "rfs",
            "efs",
            "idfs",
            "ttp",
            "pfi",
            "progression",
            "progressed",
            "progressive",
            "prog",
            "progress",
        ),
        *("relapse", "relapsed", "recurrence", "recurred", "recur"),
    },
}


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(words(name)) or name.strip()


def unit_in(name: str) -> str | None:
    """As a word, at the end of a joined name such as 'osmonths', or as a letter in brackets."""
    joined, letter = _JOINED_UNIT.search(key(name)), _UNIT_LETTER.search(name)
    own = {*words(name), joined and joined[0]}
    found = [unit for unit, spellings in _UNIT_WORDS.items() if spellings & own or (letter and letter[1] == unit[0])]
    return found[0] if len(found) == 1 else None


def stated_unit(label: str) -> str | None:
    """As in 'Overall survival (months)', and not as in 'Alive at 12 months'."""
    found = _STATED_UNIT.search(label)
    return unit_in(found[1] or found[2]) if found else None


def endpoint_in(name: str) -> str | None:
    """'death' or 'progression'. A name with both, as 'progression or death', is the second."""
    own = set(words(name)) | {re.sub("(time|status|stat|event|cens|cnsr|days|months|years)$", "", key(name))}
    return next((kind for kind in reversed(_ENDPOINT_WORDS) if _ENDPOINT_WORDS[kind] & own), None)


def names_a_patient(name: str) -> bool:
    return _PATIENT.fullmatch(key(name)) is not None


def with_role(role: str, names: list[str]) -> list[str]:
    """The names that usually play a role, the most usual first."""
    known = _ROLES[role].split()
    found = [(known.index(stem), name) for name in names if (stem := _stem(name, role)) in known]
    return [name for _, name in sorted(found, key=lambda pair: pair[0])]


def is_known(name: str) -> bool:
    return names_a_patient(name) or any(with_role(role, [name]) for role in _ROLES)


def _stem(name: str, role: str) -> str:
    """The key; for a time, without the unit that it may carry."""
    if role not in ("time", "entry") or not (unit := unit_in(name)):
        return key(name)
    rest = "".join(word for word in words(name) if word not in _UNIT_WORDS[unit] | {"in"})
    return (
        "time"
        if rest in ("os", "pfs", "survival") or (not rest and key(name) not in ("year", "yr", "mo", "wk"))
        else rest
    )
