"""A study's folder: the plan, and a file for each solved case, from which a stopped study carries on.

study.json           format version, mwbench version, and all that the solves depend on
cases/000012.json    one case's values and results
"""

import json
from pathlib import Path
from typing import Any

from mwbench import __version__
from mwbench.bench.run_record import read_json
from mwbench.bench.study.plan import Case, Study
from mwbench.bench.study.worker import Answer
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import FileFormatError, InputError

STUDY_FORMAT_VERSION = 1
RECORD = "study.json"


class StudyFolder:
    def __init__(self, path: Path, study: Study) -> None:
        self.path = path
        self._record = {
            "format_version": STUDY_FORMAT_VERSION,
            "mwbench": __version__,
            "plan": study.to_document(),
        }
        self.warnings: list[str] = []
        if (path / RECORD).exists():
            self._check(read_json(path / RECORD))
        elif path.exists() and (not path.is_dir() or any(path.glob("[!.]*"))):
            raise InputError(f"{path} exists already and holds no study: name another folder")

    def load(self, case: Case) -> Answer | None:
        """None if the case is yet to be solved, or its file is damaged."""
        try:
            answer: Answer = read_json(self._file(case))
            whole = len({len(column) for column in answer["columns"].values()}) == 1
            return (
                answer
                if whole and answer["values"] == case.values and {"figures", "warnings"} <= answer.keys()
                else None
            )
        except (InputError, KeyError, TypeError, AttributeError):
            return None

    def save(self, case: Case, answer: Answer) -> None:
        """A failure is not kept, since it may be the machine's and not the case's."""
        if "error" in answer:
            return
        if not (self.path / RECORD).exists():
            write_atomic(self.path / RECORD, to_json(self._record) + "\n")
        write_atomic(self._file(case), json.dumps(answer))

    def _file(self, case: Case) -> Path:
        return self.path / "cases" / f"{case.number:06d}.json"

    def _check(self, stored: Any) -> None:
        if not isinstance(stored, dict) or "format_version" not in stored:
            raise FileFormatError(f"{self.path / RECORD} is not the record of a study")
        if stored["format_version"] != STUDY_FORMAT_VERSION:
            version = stored["format_version"]
            raise FileFormatError(f"{self.path} has format version {version!r}: it needs a newer mwbench")
        plan = stored["plan"] if isinstance(stored.get("plan"), dict) else {}
        wanted = json.loads(to_json(self._record["plan"]))
        if differing := [name for name in wanted if plan.get(name) != wanted[name]]:
            raise InputError(
                f"{self.path} holds another study (its {differing[0]} differs): name another folder"
            )
        if stored.get("mwbench") != __version__:
            self.warnings.append(
                f"the study was begun with mwbench {stored.get('mwbench')}, whose solves were kept"
            )
