"""Figure 1: the rise and end of the Social Security student benefit."""

from marriage.exhibits.figures.lines import GREY, INK, PALE
from marriage.exhibits.figures.style import Drawing, canvas, legend, plain_numbers
from marriage.exhibits.results import Results

COLLEGE_SHARE = 0.79
ENDED = 1982


def student_benefits(results: Results) -> Drawing:
    years = results.resource()
    figure, ((people, payments),) = canvas(1, 2, 2.7, sharex=True)
    thousands = years["students"] / 1000
    people.plot(years["year"], thousands, "o-", color=INK, markersize=2.5, label="All students")
    college = f"College students ({COLLEGE_SHARE:.0%} of all)"
    people.plot(years["year"], COLLEGE_SHARE * thousands, "--", color=GREY, label=college)
    people.set(title="(a) Beneficiaries", ylabel="Thousands")
    payments.plot(
        years["year"], years["monthly_thousand_dollars"] / 1000, "o-", color=INK, markersize=2.5
    )
    payments.set(title="(b) Monthly payments", ylabel="Millions of current dollars")
    for axes in (people, payments):
        axes.axvline(ENDED, color=PALE, zorder=1, label=f"Phase-out begins, {ENDED}")
        axes.set(xlabel="Year", xticks=range(1965, 1990, 5), ylim=(0, None))
        plain_numbers(axes.yaxis, 5)
    legend(figure)
    return Drawing(
        figure,
        "Student beneficiaries of Social Security, and their monthly payments",
        [
            "The college share is from one survey, of 1977, and is applied to every year.",
            "Source: Social Security Administration, Research Note 11, through second-hand copies.",
            "The payments were decoded from damaged text, and 1970's is uncertain.",
        ],
        stamp="Published figures, not synthetic: SSA Research Note 11, through second-hand copies",
    )
