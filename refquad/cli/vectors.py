"""`refquad vectors`: write golden vectors, or their JSON Schema."""

import argparse

from refquad.cli.audit import RULE_OPTIONS, add_rule_options, rule_from
from refquad.cli.options import add_output_option
from refquad.errors import BadValueError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without a rule, the cases cover small rules of every method."
    add_rule_options(parser)
    parser.add_argument("--seed", help="picks the integrands and the draws; default: 0")
    parser.add_argument("--schema", action="store_true", help="write the JSON Schema instead")
    parser.add_argument("--format", choices=("json",), default="json", help="always json")
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.conformance.vectors import default_rules, schema_text, vectors_text
    from refquad.output import open_output
    from refquad.parameters import as_count

    has_rule = any(vars(arguments)[key] is not None for key in ("method", *RULE_OPTIONS))
    if arguments.schema and (has_rule or arguments.seed is not None):
        raise BadValueError("the schema is the same for all vectors; give --schema without a rule")
    seed = 0 if arguments.seed is None else as_count(arguments.seed, "--seed", least=0)
    rules = [rule_from(arguments)] if has_rule else default_rules()
    with open_output(arguments.output) as stream:
        stream.write(schema_text() if arguments.schema else vectors_text(rules, seed))
    return 0
