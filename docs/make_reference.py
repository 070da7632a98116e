"""Write the reference pages from the schema: `python docs/make_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from netres.common.validation import sections_in
from netres.models.catalogue import MODEL_NAMES, parameter_schema
from netres.study.schema import StudySettings

NOTICE = "<!-- Written by docs/make_reference.py. Edit the schema, not this page. -->"
STUDY = """\
# Study file reference

One YAML file describes one study; [the repair/replace model](repair-replace.md) explains it.
Unknown and repeated keys are errors. Ids are text, so `no` and `010` need no quotes. Anchors and
`<<` work. A file may have 5 MB, 500,000 values and 20 levels of nesting.

`--set key=value` changes any key for one run: `--set crew.workers=2`, `--set upgrades.0.price=5`,
`--set 'components.overrides."1.2".p_age=0.1'`. The value is YAML, and `null` unsets a key.
The keys of the other models are in [models/parameters.md](models/parameters.md).
"""
MODELS = "# Parameters of the other models\n\n[Choosing a model](README.md) explains them.\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    empty = field.default_factory or field.default is None or field.default == ()
    return "" if empty else f"`{json.dumps(field.default, default=dict).strip(chr(34))}`"


def _sections(schema: Any, path: str, seen: dict[type[BaseModel], str]) -> Iterator[str]:
    for section in sections_in(schema):
        if section in seen:
            continue
        seen[section] = path
        variant = section.model_fields.get("variant")
        title = f"`{path}`" if path else "Top level"
        title += f", variant `{variant.annotation.__args__[0]}`" if variant else ""
        yield f"## {title}\n\n{' '.join((section.__doc__ or '').split())}\n"
        yield "| Key | Default | Meaning |\n|---|---|---|"
        for name, field in section.model_fields.items():
            meaning = " ".join((field.description or "").split()).replace("|", "\\|")
            if same := [seen[x] for x in sections_in(field.annotation) if x in seen]:
                meaning += f" Keys as in `{same[0]}`."
            yield f"| `{field.alias or name}` | {_default(field)} | {meaning} |"
        yield ""
        for name, field in section.model_fields.items():
            yield from _sections(
                field.annotation, f"{path}.{field.alias or name}".lstrip("."), seen
            )


def pages() -> dict[Path, str]:
    folder, seen = Path(__file__).parent, {}
    models = [x for name in MODEL_NAMES for x in _sections(parameter_schema(name), name, seen)]
    return {
        folder / "study-file.md": "\n".join([NOTICE, STUDY, *_sections(StudySettings, "", {})]),
        folder / "models/parameters.md": "\n".join([NOTICE, MODELS, *models]),
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
