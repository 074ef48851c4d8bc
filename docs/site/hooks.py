"""What the site has beyond the plain pages: a front page, a reference and typeset formulas.

The README is the front page, and its table of pages is the navigation. The reference is made from
the docstrings, the command's help and the limits in the code. Formulas become MathML, which
browsers set without a script; one that does not parse fails the build.
"""

import html
import inspect
import re
from pathlib import Path
from typing import get_args, get_origin

import griffe
from math_core import LatexToMathML
from mkdocs.structure.files import File

import refquad
from refquad import limits
from refquad.cli.main import SUBCOMMANDS, build_parser

README = Path(__file__).parents[2] / "README.md"


def front_page():
    return README.read_text("utf-8").replace("](docs/", "](")


def docstrings_page(module):
    """The public names of a module, and then the classes that its functions return."""
    names = sorted(set(module.__all__) - {"theory"}, key=str.lower)
    members = [getattr(module, name) for name in names]
    returned = {
        kind: f"::: {kind.__module__}.{kind.__name__}"
        for function in filter(inspect.isfunction, members)
        for kind in own_classes(function.__annotations__.get("return"))
        if kind not in members
    }
    entries = [f"::: {module.__name__}.{name}" for name in names]
    return "\n\n".join([f"# {module.__name__}", *entries, *returned.values()])


def own_classes(annotation):
    for part in (get_origin(annotation) or annotation, *get_args(annotation)):
        if inspect.isclass(part) and part.__module__.startswith("refquad."):
            yield part


class FencedExamples(griffe.Extension):
    """Marks a docstring's examples as code, which Markdown would take for quotations."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            example = r"^>>> .*(?:\n.+)*"
            obj.docstring.value = re.sub(
                example, "```pycon\n\\g<0>\n```", obj.docstring.value, flags=re.M
            )


def options_page():
    return "\n\n".join(["# Every option", *(help_sections(name) for name in SUBCOMMANDS)])


def help_sections(name):
    """The help of a command, and of its own subcommands."""

    def subcommands(parser):
        groups = parser._subparsers._group_actions if parser._subparsers else []
        return {word: inner for group in groups for word, inner in group.choices.items()}

    command = subcommands(build_parser(name))[name]
    parsers = [command, *subcommands(command).values()]
    return "\n\n".join(f"## {each.prog}\n\n```text\n{each.format_help()}```" for each in parsers)


def sizes_page():
    stated = [value for value in vars(limits).values() if isinstance(value, limits.Limit)]
    rows = [f"| {limit.name} | {limit.maximum:,} | {limit.way_out} |" for limit in stated]
    return "\n".join(["# Every limit", "", "| the limit on | is | way out |", "|-|-:|-|", *rows])


def generated_pages():
    return {
        "generated/refquad.md": docstrings_page(refquad),
        "generated/theory.md": docstrings_page(refquad.theory),
        "generated/types.md": "::: refquad.types\n    options: {heading_level: 1}",
        "generated/options.md": options_page(),
        "generated/sizes.md": sizes_page(),
    }


def on_config(config):
    sections = {"": ["index.md"], "guides": [], "reference": [], "mathematics": []}
    for path in re.findall(r"\]\(([^)]+\.md)\)", front_page().partition("\n## Manual\n")[2]):
        sections[path.rpartition("/")[0]].append(path)
    sections["from the code"] = list(generated_pages())
    config.nav = [{name.capitalize() or "Overview": paths} for name, paths in sections.items()]


def on_files(files, config):
    for path, text in {"index.md": front_page(), **generated_pages()}.items():
        files.append(File.generated(config, path, content=text))


def on_page_content(page_html, **_):
    def typeset(match):
        latex = html.unescape(match[2])
        return LatexToMathML().convert_with_local_state(latex, displaystyle=match[1] == "div")

    formula = r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>'
    return re.sub(formula, typeset, page_html, flags=re.S)
