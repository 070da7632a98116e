"""What a planner reads first of `risk`."""

from collections.abc import Iterator

from netres.analysis.risks.hardening import Hardening
from netres.analysis.risks.result import Risk
from netres.common.words import counted, listed
from netres.solving.disaster_words import at_most, share
from netres.solving.names import spoken
from netres.solving.wording import ROUGH_DIGITS, Wording
from netres.study.study import RepairStudy

CLEAR_LEAD = 3
"""In standard errors. Among hundreds of components, a lesser saving often leads by luck."""


def sentences(
    result: Risk, study: RepairStudy, hardening: Hardening, own: int | None
) -> Iterator[str]:
    """`own` is the study's number of workers."""
    words = Wording.of(study, ROUGH_DIGITS)
    hazards, total, jobs = result.hazards, result.expected_annual_loss, result.annual_repair_cost
    mending = f" Mending the damage costs another {words.annual(jobs)}." if jobs else ""
    if not total:
        yield f"No event of {listed(list(hazards['name']))} loses any service.{mending}"
        return
    worst = hazards.iloc[int(hazards["expected_annual_loss"].argmax())]
    most = worst["expected_annual_loss"] / total
    amount = share(most) if most < 0.995 else "all" if most >= 1 else "nearly all"
    part = f", {amount} of it to {worst['name']}"
    yield (
        f"The expected loss to hazards is about {words.annual(total)}"
        f"{part * (len(hazards) > 1)}.{mending}"
    )
    yield from _what_to_harden(result, words, study)
    if len(result.crews) > 1:
        yield _surge_crew(result, words, own)
    if result.extra_crew is not None and (best := result.extra_crew.iloc[0])["saving"] > 0:
        yield f"One more crew saves most in {best['network']}: {words.annual(best['saving'])}."
    back = (
        f" Service is back to 90% in {words.time(worst['time_to_90'])} on average, and within "
        f"{words.time(worst['time_to_90_p95'])} in 19 events out of 20."
    )
    yield (
        f"One event of {worst['name']} loses {words.money(worst['mean_loss'])} on average."
        + back * bool(worst["time_to_90_p95"])
    )
    yield _accuracy(result, hardening, study.network is None or study.outages.monotone)


def _what_to_harden(result: Risk, words: Wording, study: RepairStudy) -> Iterator[str]:
    table = result.hardening.query("avoided_annual_loss > 0")
    if table.empty:
        return
    table = table.assign(id=[spoken(study, name) for name in table["id"]])
    top, after = table.iloc[0], table[1:]
    saving, error = top["avoided_annual_loss"], top["standard_error"]
    if saving < CLEAR_LEAD * error:
        yield (
            "Too few events were drawn to say what to harden first: the top of that list may be "
            "there by chance. Raise solver.effort."
        )
        return
    level = after[after["avoided_annual_loss"] >= saving * (1 - 1e-9) - 2 * error]
    others = f" Next: {listed(list(after['id'][:2]))}." * bool(len(after))
    if len(level):
        within = "Within the sampling error, " if error else "Hardening "
        others = f" {within}{listed(list(level['id']), 5)} would save as much."
    against = f", mainly against {top['main_hazard']}" if "main_hazard" in top else ""
    yield (
        f"Harden {top['id']} first{against}. If it were never damaged, the loss would fall "
        f"by {words.annual(saving)}, or {share(top['share_of_loss'])}.{others}"
    )


def _surge_crew(result: Risk, words: Wording, own: int | None) -> str:
    table, size = result.crews, result.surge_workers
    sized = table[table["workers"].notna()]
    row = (sized if size is None else sized[sized["workers"] == size]).iloc[-1]
    crew = counted(int(row["workers"]), "worker") + (
        f" ({row['crews']})" if row.get("crews") else ""
    )
    if size is None:
        return (
            f"The largest surge crew tried, of {crew}, would still lose "
            f"{words.annual(row['expected_annual_loss'])}, against "
            f"{words.money(table['expected_annual_loss'].min())} with no limit on crews."
        )
    waged, gains = "with_wages" in table, bool(row["saving"] > 0)
    reason = (
        "Of the sizes tried, that costs least with its wages."
        if waged
        else "More would save little."
    )
    if size == own:
        return f"Keep to today's {crew} after a disaster. {reason}"
    today = "a crew with no limit" if own is None else f"today's {own:,}"
    effect = (
        f" Against {today}, that {'saves' if gains else 'loses'} {words.annual(abs(row['saving']))}"
        f"{', before the cost of having them on call' * (gains and not waged)}."
    )
    return f"Arrange to have {crew} after a disaster.{effect * bool(row['saving'])} {reason}"


def _accuracy(result: Risk, hardening: Hardening, exact: bool) -> str:
    """`exact` says that the bounds are for the study's own flow model."""
    how = "which are all that can happen"
    if result.method == "sampled":
        error = at_most(result.standard_error / result.expected_annual_loss)
        how = f"drawn at random, which leave the annual loss a standard error of {error}"
    saved = round(result.gap_share, 4)
    gap = f"at most {at_most(saved)} of the loss" if saved else "nothing"
    sample = f", to judge by the bounds for {counted(hardening.bounded, 'event')}"
    return (
        f"That is from {counted(int(result.hazards['events'].sum()), 'event')}, {how}. "
        f"Better schedules could save {gap}{sample * (not hardening.all_bounded)}."
        + " The bounds are for a simpler flow model, so that includes what it leaves out."
        * (not exact and bool(saved))
    )
