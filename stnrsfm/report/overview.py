"""The opening of the report: whether a paper reproduces, and each of its tables and figures with its counterpart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stnrsfm.harness.studies.records import NOT_RUN
from stnrsfm.harness.studies.study import Conclusion, Exhibit, Study
from stnrsfm.report.claims import NOT_REPRODUCED, OUTCOMES, PARTLY, REPRODUCED, Judgement
from stnrsfm.report.figures import Picture
from stnrsfm.report.table import Table
from stnrsfm.report.terms import TERMS, caveats

NO_TRUTH = "no truth to judge by"
UNSUPPORTED = (
    "Some runs are missing, or differ from the project's own, so this answer is incomplete. See the claims below."
)


@dataclass(frozen=True)
class Entry:
    """One of the paper's tables or figures, with our versions of it and the outcomes of its claims."""

    number: str
    exhibit: Exhibit
    tables: Sequence[Table]
    pictures: Sequence[Picture]
    judged: Sequence[Judgement]  # one for each of its claims

    @property
    def outcome(self) -> str:
        """Reproduced if all its claims are, and not reproduced if none is even in part."""
        outcomes = {judgement.outcome for judgement in self.judged}
        if not outcomes:
            return NO_TRUTH if any(picture.png for picture in self.pictures) else NOT_RUN
        if not outcomes <= set(OUTCOMES):
            return NOT_RUN
        return outcomes.pop() if outcomes in ({REPRODUCED}, {NOT_REPRODUCED}) else PARTLY

    @property
    def cases(self) -> list[str]:
        """The sections on which its claims were judged."""
        return list(dict.fromkeys(judgement.case for judgement in self.judged if judgement.outcome in OUTCOMES))

    @property
    def commands(self) -> list[str]:
        """The commands that do its runs."""
        commands = [table.command for table in self.tables]
        commands += [command for picture in self.pictures for command in picture.commands]
        return list(dict.fromkeys(commands))


@dataclass(frozen=True)
class Headline:
    """One of the paper's main claims, with its outcome under each of the main sections."""

    table: str
    statement: str
    outcomes: Sequence[str]


@dataclass(frozen=True)
class Overview:
    """The opening of the report: the answer, the main claims, and then each of the paper's tables and figures."""

    study: Study
    answer: Sequence[str]  # sentences that the runs support
    headlines: Sequence[Headline]
    entries: Sequence[Entry]
    caveats: Sequence[str]
    terms: Mapping[str, str]  # those that the headlines use


def supported_answer(conclusions: Sequence[Conclusion], judged: Sequence[Judgement]) -> list[str]:
    """Return the conclusions whose claims had the outcomes that they rest on, and a warning if any had not."""
    outcomes = {(one.claim, one.case): one.outcome for one in judged}
    sentences = [
        conclusion.says
        for conclusion in conclusions
        if all(
            outcomes.get((claim, case)) in allowed
            for claim, cases in conclusion.given.items()
            for case, allowed in cases.items()
        )
    ]
    if len(sentences) < len(conclusions):
        sentences.append(UNSUPPORTED)
    return sentences


def overview_of(
    study: Study, tables: Mapping[str, Table], pictures: Mapping[str, Picture], judged: Sequence[Judgement]
) -> Overview:
    """Build the overview from the study that lists the paper's tables and figures."""
    claims, under = study.headlines.claims, study.headlines.under
    opening = [one for one in judged if one.claim in claims and one.case in under]

    def deciding(claim: str, cases: Sequence[str]) -> Judgement:
        matching = [one for one in judged if one.claim == claim and (not cases or one.case in cases)]
        return next((one for one in matching if one.outcome in OUTCOMES), matching[0])

    def headline(claim: str) -> Headline:
        matching = [one for one in opening if one.claim == claim]
        outcomes = {one.case: one.outcome for one in matching}
        return Headline(matching[0].table, matching[0].statement, [outcomes.get(case, "") for case in under])

    entries = [
        Entry(
            number,
            exhibit,
            [tables[name] for name in exhibit.ours if name in tables],
            [pictures[name] for name in exhibit.ours if name not in tables],
            [deciding(claim, exhibit.under) for claim in exhibit.claims],
        )
        for number, exhibit in study.exhibits.items()
    ]
    runs = [run for one in opening for run in one.runs]
    terms = {term: TERMS[term] for term in (*under, "e3d", "e_ms") if term in TERMS}
    answer = supported_answer(study.headlines.answer, judged)
    return Overview(study, answer, list(map(headline, claims)), entries, caveats(runs), terms)
