"""Every instance and job that a config asks for, and where their files go."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railcrew.problem.errors import InputError
from railcrew.problem.groups import GROUPS, size_group
from railcrew.problem.instance import Variant
from railcrew.study.config import EXPERIMENTS, NAME, Config, Options, read_config, require_known
from railcrew.study.sources import library_instances

# The experiments from whose best solution another one starts.
EARLIER = {
    "postprocessing": ("primal", "branch_and_price"),
    "mcf": ("primal", "branch_and_price", "postprocessing"),
}


@dataclass(frozen=True)
class PlannedInstance:
    """It is copied from `source`, or else generated from `seed`."""

    name: str
    group: str
    source: Path | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Job:
    experiment: str
    label: str
    instance: str
    variant: Variant
    options: Options

    @property
    def wall_minutes(self) -> int:
        """The solver's limit, with a margin for compiling, reading and overshoot."""
        return math.ceil(1.1 * self.options["time_limit"] / 60) + 10


class Study:
    """Raises InputError if the config is wrong in any way, so before a job has started."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        self.config = read_config(content)
        self.results = Path(self.config.results)
        self.instances = {instance.name: instance for instance in _instances(self.config)}
        self._jobs: dict[tuple[str, str], dict[str, Job]] = defaultdict(dict)
        self.jobs: list[Job] = []
        for experiment in EXPERIMENTS:
            if experiment == "root" or experiment in self.config.experiments:
                self._add(experiment)

    def job(self, experiment: str, label: str, instance: str) -> Job:
        if label not in self._jobs[experiment, instance]:
            raise InputError(f"the config has no job {experiment}/{label}/{instance}")
        return self._jobs[experiment, instance][label]

    def earlier(self, job: Job) -> list[Job]:
        experiments = EARLIER.get(job.experiment, ())
        return [other for experiment in experiments for other in self._jobs[experiment, job.instance].values()]

    def instance_folder(self, name: str) -> Path:
        return self.results / "instances" / name

    def record_path(self, job: Job) -> Path:
        return self.results / job.experiment / job.label / f"{job.instance}.json"

    def records(self, experiment: str | None = None) -> list[str]:
        return [str(self.record_path(job)) for job in self.jobs if experiment in (None, job.experiment)]

    @property
    def incumbents(self) -> Path:
        return self.results / "incumbents"

    @property
    def best_known_path(self) -> Path:
        return self.results / "best_known.csv"

    def best_solution_path(self, name: str) -> Path:
        variant = f"{self.config.variant}_depot"
        return self.results / "solutions" / variant / f"solution_{variant}_{name}.txt"

    @property
    def metrics_path(self) -> Path:
        return self.results / "validation" / "metrics.csv"

    @property
    def report_path(self) -> Path:
        return self.results / "report" / "index.html"

    def _add(self, experiment: str) -> None:
        wanted = self.config.experiment(experiment).instances
        if experiment == "root" and wanted is not None:
            raise InputError("experiments.root: every instance needs its root bound, so leave out instances")
        chosen = _select(list(self.instances.values()), wanted, f"experiments.{experiment}.instances")
        groups = dict.fromkeys(instance.group for instance in chosen)
        options = {group: self.config.options_by_label(experiment, group) for group in groups}
        for instance in chosen:
            for label, own in options[instance.group].items():
                job = Job(experiment, label, instance.name, self.config.variant, own)
                if experiment == "postprocessing" and not self.earlier(job):
                    raise InputError(
                        f"experiments.postprocessing: {instance.name} needs a solution to start from, "
                        f"so add it to {' or '.join(EARLIER[experiment])}"
                    )
                self._jobs[experiment, instance.name][label] = job
                self.jobs.append(job)


def _instances(config: Config) -> list[PlannedInstance]:
    if config.library is None:
        chosen = [
            PlannedInstance(f"{group}_{k + 1:02}", group, seed=config.seed + k)
            for group in GROUPS
            for k in range(config.instances.get(group, 0))
        ]
    else:
        folders = library_instances(config.library, Path(config.results) / "library")
        found = [PlannedInstance(folder.name, size_group(tasks), folder) for folder, tasks in folders.items()]
        if isinstance(config.instances, dict):
            counts = config.instances
            chosen = [one for group in GROUPS for one in _select(found, [group], "instances")[: counts.get(group, 0)]]
        else:
            chosen = _select(found, config.instances, "instances")
    if not chosen:
        raise InputError("instances: this selects no instance")
    for instance in chosen:
        if not re.fullmatch(NAME, instance.name):
            raise InputError("a study needs names of only letters, digits, '_', '.' and '-'", instance.source)
    return chosen


def _select(instances: list[PlannedInstance], wanted: list[str] | None, place: str) -> list[PlannedInstance]:
    if wanted is None:
        return instances
    for name in wanted:
        require_known(name, [*GROUPS, *(instance.name for instance in instances)], place)
    return [instance for instance in instances if instance.name in wanted or instance.group in wanted]
