import re

from railcrew.problem.errors import InputError
from railcrew.study.config import EXPERIMENTS, NAME
from railcrew.study.plan import Study

try:
    study = Study(config)
except InputError as error:
    raise WorkflowError(f"Bad config: {error}") from None

RESULTS = study.results
LOGS = RESULTS / "logs"
INSTANCE = str(study.instance_folder("{instance}"))
INSTANCES = expand(INSTANCE, instance=study.instances)


wildcard_constraints:
    instance="|".join(map(re.escape, study.instances)),
    label=NAME,


onerror:
    print("Run again to retry what failed. The target partial_report makes a report of what is done.")
