"""Follow a page as a reader would: `python docs/follow.py PAGE FOLDER`.

The `netres` commands of its `sh` blocks are run, and so are those of its `console` blocks, which
the tests leave out as too slow. A `yaml` block that opens with `# In FILE` sets keys in that study.
"""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]


def commands(page: Path, folder: Path, slow: bool = True) -> Iterator[list[str]]:
    """The arguments of each command in turn, with the page's edits made in `folder` on the way."""
    for name in ("configs", "data"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    for language, text in blocks:
        if edit := re.match(r"# In (\S+\.yaml)\n", text):
            study = folder / edit[1]
            keys = merged(yaml.safe_load(study.read_text("utf-8")), yaml.safe_load(text))
            study.write_text(yaml.safe_dump(keys, sort_keys=False), "utf-8")
        elif language == "sh" or (slow and language == "console"):
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("netres "):
                    yield shlex.split(line, comments=True)[1:]


def merged(old: object, new: object) -> object:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return new


def run(words: list[str], folder: Path) -> None:
    print("$ netres", shlex.join(words), flush=True)
    subprocess.run([sys.executable, "-m", "netres", *words], cwd=folder, check=True)


if __name__ == "__main__":
    page, folder = map(Path, sys.argv[1:])
    for words in commands(page, folder):
        run(words, folder)
