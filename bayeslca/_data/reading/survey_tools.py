"""What survey tools add to the answers: columns about each response, and rows about each column."""

import re
from collections.abc import Sequence

# For each tool, the names that give it away, and those that count only beside one of them.
_BOOKKEEPING = {
    "Qualtrics": (
        "responseid recordeddate distributionchannel userlanguage durationinseconds recipientemail "
        "recipientlastname recipientfirstname externalreference externaldatareference responseset "
        "locationlatitude locationlongitude locationaccuracy qrecaptchascore qrelevantid.*",
        "startdate enddate status ipaddress progress finished responsetype",
    ),
    "SurveyMonkey": (
        "collectorid customdata1?",
        "respondentid startdate enddate datecreated datemodified ipaddress emailaddress firstname "
        "lastname",
    ),
    "LimeSurvey": (
        "submitdate datesubmitted startlanguage refurl ipaddr datelastaction",
        "id responseid lastpage seed token startdate datestarted datestamp ipaddress referrerurl",
    ),
    "REDCap": ("redcap.+", "recordid .+complete .+timestamp"),
    "Microsoft Forms": ("completiontime lastmodifiedtime", "id starttime email name language"),
    "KoboToolbox or ODK": (
        "submissiontime validationstatus submittedby metainstanceid submitterid reviewstate",
        "start end today deviceid id uuid status notes tags version index submissiondate "
        "submittername attachmentspresent attachmentsexpected edits formversion key",
    ),
    "SoSci Survey": (
        "questnnr lastdata timesum timersi qviewer",
        r"case serial ref mode started finished lastpage maxpage missing missrel mailsent time\d+",
    ),
}


def bookkeeping(names: Sequence[str]) -> list[str]:
    """Those that the likeliest tool adds. It takes two names to know a tool."""
    plain = {name: re.sub(r"[\W_]", "", name.casefold()) for name in names}
    found: list[list[str]] = [[]]
    for telling, others in _BOOKKEEPING.values():
        own, both = (re.compile(x.replace(" ", "|")) for x in (telling, f"{telling} {others}"))
        matches = [name for name in names if both.fullmatch(plain[name])]
        if len(matches) > 1 and any(own.fullmatch(plain[name]) for name in matches):
            found.append(matches)
    return max(found, key=len)


def leading_blanks(second: list[str], body: list[list[str]]) -> int:
    """If a row is a second header like SurveyMonkey's, how many columns come before the questions.

    It is blank over the response's ID and dates, which no response is.
    """
    count = next((place for place, cell in enumerate(second) if cell.strip()), 0)
    firsts = [row[0].strip() for row in body]
    return (
        count
        if count > 1 and len(body) > 2 and all(firsts) and len(set(firsts)) == len(body)
        else 0
    )


def joined_names(names: list[str], second: list[str]) -> list[str]:
    """A question that spans columns is named over the first, and each of its parts below."""
    joined, question = [], ""
    for name, following, part in zip(
        names, [*names[1:], "end"], [*second, *[""] * len(names)], strict=False
    ):
        question, spans = name.strip() or question, not (name.strip() and following.strip())
        joined.append(f"{question} - {part.strip()}" if spans and part.strip() else name)
    return joined
