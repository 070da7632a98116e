"""The cases of tests/reference/restoration.json as studies. The benchmark uses them too."""

import json
from pathlib import Path

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "reference/restoration.json").read_text("utf-8")
)
CASES = {x["name"]: x for key in ("cases", "open_cases", "large_cases") for x in REFERENCE[key]}


def study_for(case, networks):
    """The study file's content. Its period is an hour, so costs are those of the files."""
    system = REFERENCE["systems"].get(case.get("system"), {"sectors": {"": case.get("file")}})
    parts = {name: {"file": str(networks / file)} for name, file in system["sectors"].items()}
    crews = dict(case["crews"])
    study = {
        "period": "1 hour",
        "components": {
            "nodes": "all" if "system" in case else [],
            "overrides": {name: {"repair_hours": x} for name, x in case["damage"].items()},
        },
        "crew": {"workers": crews.pop("all", None), "resources": crews},
    }
    if "needs" in system:
        needs = {"file": str(networks / system["needs"]), "rule": system["rule"]}
        study |= {"networks": parts, "needs": needs}
    else:
        (study["network"],) = parts.values()
    if "shortfall_penalty" in system:
        study["network"]["shortfall_penalty"] = system["shortfall_penalty"]
    if travel := case.get("travel"):
        study["crew"]["travel"] = {"depot": travel["depot"], "km_per_hour": travel["km_per_period"]}
    return study
