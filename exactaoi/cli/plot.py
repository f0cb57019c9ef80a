"""`exactaoi plot`: one figure of a scenario, in as many formats as are asked for."""

from argparse import ArgumentParser, Namespace

from exactaoi.cli.options import add_scenario_arguments
from exactaoi.cli.simulate import add_run_arguments


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--kind",
        choices=["pmf", "tail", "path", "costs", "frontier", "policy"],
        default="pmf",
        help="default pmf. With --slots, simulated points join pmf, tail and costs",
    )
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="FILE",
        help=".pdf, .png or .svg, or .csv for the data; may be repeated",
    )
    parser.add_argument("--max-age", type=int, metavar="N", help="where pmf, tail and policy end")
    parser.add_argument("--max-threshold", type=int, metavar="N", help="where costs and frontier end")
    add_run_arguments(parser)


def run(args: Namespace) -> int:
    from exactaoi.cli.plot_kinds import draw

    return draw(args)
