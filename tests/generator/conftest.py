from types import SimpleNamespace

import numpy as np
import pytest

from railcrew.generator.demand import draw_populations, gravity_demand
from railcrew.generator.infrastructure import build_infrastructure
from railcrew.generator.line_plan import plan_lines
from railcrew.generator.line_pool import build_line_pool
from railcrew.generator.parameters import Parameters
from railcrew.generator.rolling_stock import assign_rolling_stock
from railcrew.generator.routes import ChangeAndGoNetwork
from railcrew.generator.tasks import extract_tasks
from railcrew.generator.timetable import plan_timetable, roll_out


@pytest.fixture(scope="session", params=[3, 5, 7, 9], ids="{}_stations".format)
def steps(request):
    """The outcome of every planning step but the last."""
    stations, parameters, random = request.param, Parameters(), np.random.default_rng(1)
    infrastructure = build_infrastructure(stations, parameters, random)
    populations = draw_populations(infrastructure, parameters, random)
    demand = gravity_demand(infrastructure, populations, parameters)
    pool = build_line_pool(infrastructure, parameters)
    change_and_go = ChangeAndGoNetwork(pool, stations, parameters)
    routes = {pair: change_and_go.routes(*pair) for pair in demand}
    plan = plan_lines(pool, demand, routes, parameters)
    timetable = plan_timetable(pool, plan, parameters, random)
    trips = roll_out(timetable, parameters)
    units = assign_rolling_stock(trips, timetable, parameters)
    network = extract_tasks(infrastructure, units, parameters)
    return SimpleNamespace(**locals())
