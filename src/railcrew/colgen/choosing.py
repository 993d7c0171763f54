"""Choosing the master and the pricer."""

from railcrew.colgen.first_order import FirstOrderMaster
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.master import Master
from railcrew.colgen.network import Network
from railcrew.colgen.pricing import Pricer
from railcrew.colgen.program import Program
from railcrew.colgen.table_layout import fits_tables
from railcrew.colgen.tables import TablePricer
from railcrew.problem.errors import InputError


def pricer_for(network: Network, name: str = "auto", threads: int = 1) -> Pricer:
    if name != "labelling" and fits_tables(network):
        return TablePricer(network)
    if name == "tables":
        raise InputError(
            "the table pricer needs connections that last from the end of their tail to the end of their head, "
            "and no breaks on sources or sinks; use the labelling pricer"
        )
    from railcrew.colgen.labelling import LabellingPricer

    return LabellingPricer(network, threads)


def master_for(program: Program, name: str = "auto") -> Master:
    if name != "simplex":
        return FirstOrderMaster(program)
    from railcrew.colgen.simplex import SimplexMaster  # the fast path never loads HiGHS

    return SimplexMaster(program)


def root_loop(network: Network, master: str = "auto", pricer: str = "auto", threads: int = 1) -> ColumnGeneration:
    """The unsolved root of a network in which every task can be covered."""
    pricing = pricer_for(network, pricer, threads)
    program = Program.of(network, pricing)
    return ColumnGeneration(program, master_for(program, master), pricing)
