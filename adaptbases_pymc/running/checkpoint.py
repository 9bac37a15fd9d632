"""A folder from which a killed fit resumes. It is scratch space: only the same release can read it."""

import hashlib
import json
import pickle
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .._util.hints import FilePath
from .._util.kernel_cache import source_digest
from ..errors import InputError
from ..inputs.files import atomic_path
from ..inputs.files.writing import expanded
from .chains import Job, Stretch
from .run_length import Plan

_ARRAY_PARTS = {"_reconstruct", "_frombuffer", "scalar", "ndarray", "dtype"}
_OWN_RECORDS = {
    "Stretch",
    "Chain",
    "AdaptiveStepState",
    "TunedSliceState",
    "Tuning",
    "Typical",
    "Births",
    "FeatureTuning",
    "StepTuning",
    "Goal",
}
_PYMC_RECORDS = {
    "RandomGeneratorState",
    "StepMethodState",
    "CompoundStepState",
    "MetropolisState",
    "SliceState",
}
_ALLOWED = {"numpy": _ARRAY_PARTS, "adaptbases_pymc": _OWN_RECORDS, "pymc": _PYMC_RECORDS}


class _RecordReader(pickle.Unpickler):
    """Builds arrays and the samplers' plain records, and nothing else."""

    def find_class(self, module: str, name: str) -> object:
        if name not in _ALLOWED.get(module.partition(".")[0], ()):
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")
        return super().find_class(module, name)


def _fingerprint(job: Job, plan: Plan) -> str:
    families = [repr((part.family.name, part.family.link.name)) for part in job.regression.parts]
    digest = hashlib.sha256(json.dumps([source_digest(), version("pymc"), families, plan], sort_keys=True).encode())
    arrays = [array for part in job.regression.parts for array in part.rows.arrays()]
    for array in (*arrays, *job.regression.arrays().values()):
        digest.update(np.ascontiguousarray(array))
    return digest.hexdigest()


class Checkpoint:
    """Each stretch's draws go to a file of their own, and then the chain's state replaces its last."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = expanded(folder)
        self._header = self.folder / "checkpoint.json"

    def _read_header(self) -> dict:
        try:
            return json.loads(self._header.read_text()) if self._header.exists() else {}
        except ValueError:
            raise InputError(f"The checkpoint {str(self.folder)!r} is damaged. Delete it to start again.") from None

    def seed(self) -> int | None:
        """The seed of the run that is under way, if any."""
        return self._read_header().get("seed")

    def open(self, job: Job, plan: Plan) -> Iterator[Stretch]:
        """Start the folder, or replay what it holds."""
        header, found = {"seed": job.seed, "fingerprint": _fingerprint(job, plan)}, self._read_header()
        if not found:
            if self.folder.is_file() or any(self.folder.glob("[!.]*")):
                raise InputError.of(
                    "{checkpoint=} holds other files. Name a new or empty folder.", checkpoint=str(self.folder)
                )
            self.folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(self._header) as temporary:
                Path(temporary).write_text(json.dumps(header))
        elif found != header:
            raise InputError(
                f"The checkpoint {str(self.folder)!r} belongs to a fit with other data, arguments or versions. "
                "Repeat that call to resume it, or name another folder."
            )
        for state in self.folder.glob("chain-*.state"):
            last = self._read(state)
            chain, reached = last.chain, job.tune
            for path in sorted(self.folder.glob(f"chain-{chain.number}-*.draws")):
                stretch = self._read(path)
                # Stretches can overlap: a kill between the two writes leaves one that is then run again.
                stride, start = stretch.goal.stride, job.tune + stretch.goal.skipped
                end = stretch.chain.done - (stretch.chain.done - start) % stride
                first = end - stride * len(next(iter(stretch.values.values())))
                if first <= max(reached, start) and stretch.chain.done <= chain.done:
                    reached = end
                    yield stretch
            if max(reached, job.tune + last.goal.skipped) + last.goal.stride <= chain.done:
                raise InputError(
                    f"The checkpoint {str(self.folder)!r} is damaged: some of its draws are missing. "
                    "Delete it to start again."
                )
            yield last

    def write(self, stretch: Stretch) -> None:
        chain = stretch.chain
        if stretch.values:
            draws = replace(stretch, chain=replace(chain, point=None, steps=None))
            self._write(f"chain-{chain.number}-{chain.done:09}.draws", draws)
        self._write(f"chain-{chain.number}.state", Stretch(chain, stretch.goal, {}, {}))

    def _write(self, name: str, stretch: Stretch) -> None:
        with atomic_path(self.folder / name) as temporary:
            Path(temporary).write_bytes(pickle.dumps(stretch))

    def _read(self, path: Path) -> Stretch:
        try:
            with path.open("rb") as file:
                return _RecordReader(file).load()
        except (pickle.UnpicklingError, EOFError) as error:
            raise InputError(f"{path} is damaged ({error}). Delete the checkpoint to start again.") from None
