"""`exactaoi examples`: list the built-in scenarios, print one, or copy one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from exactaoi.cli.options import add_json_argument
from exactaoi.errors import InputError, suggestion
from exactaoi.writers.files import write_whole


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this example")
    parser.add_argument("-o", "--output", metavar="OUT.toml", help="copy it to a new file instead")
    add_json_argument(parser)


def run(args: Namespace) -> int:
    from exactaoi.cli.terminal import print_table
    from exactaoi.readers import example_names
    from exactaoi.readers.scenarios import example_path
    from exactaoi.writers.json_output import dumps

    texts = {name: example_path(name).read_text(encoding="utf-8") for name in example_names()}
    if args.name is not None and args.name not in texts:
        raise InputError(f'there is no example "{args.name}". {suggestion(args.name, texts)}')
    if args.output:
        if args.name is None:
            raise InputError("name the example to copy, as in: exactaoi examples scenario-1 -o mine.toml")
        if Path(args.output).exists():
            raise InputError(f"{args.output} exists already. Choose another name")
        write_whole(args.output, texts[args.name])
        return 0
    summaries = {
        name: texts[name].partition("\n")[0].removeprefix("# ")
        for name in ([args.name] if args.name else texts)
    }
    if args.json:
        print(
            dumps(
                {
                    "examples": [
                        {"name": name, "summary": line, "text": texts[name]}
                        for name, line in summaries.items()
                    ]
                }
            )
        )
    elif args.name:
        print(texts[args.name], end="")
    else:
        print_table(list(summaries.items()))
    return 0
