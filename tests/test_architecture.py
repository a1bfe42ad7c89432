"""What import-linter cannot hold."""

import ast

from helpers import ROOT


def test_only_the_command_imports_our_code_inside_a_function():
    late = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in [*(ROOT / "settle").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]
        if path.parent.name != "cli"
        for function in ast.walk(ast.parse(path.read_text()))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
        and ast.unparse(node).split()[1].startswith(("settle", "."))
    ]
    assert late == []
