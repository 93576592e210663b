"""Two kinds of contract that import-linter lacks. pyproject.toml uses them."""

import sys
from graphlib import CycleError, TopologicalSorter

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output


class NoModuleCircle(Contract):
    """No module leads back to itself.

    The built-in `acyclic_siblings` misses a circle through a package's `__init__.py`, since that is no sibling.
    """

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        importers = {
            module: sorted(graph.find_modules_that_directly_import(module)) for module in sorted(graph.modules)
        }
        try:
            TopologicalSorter(importers).prepare()
        except CycleError as error:
            return ContractCheck(kept=False, metadata={"circle": error.args[1]})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check: ContractCheck) -> None:
        output.print_error(" -> ".join(check.metadata["circle"]))


class OnlyImports(Contract):
    """A package imports nothing but its own modules, the standard library and the given libraries."""

    package = fields.StringField()
    libraries = fields.ListField(subfield=fields.StringField())

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        own = {self.package, *graph.find_descendants(self.package)}
        allowed = {*own, *self.libraries, *sys.stdlib_module_names}
        breaches = [
            f"{module} -> {imported}"
            for module in sorted(own)
            for imported in sorted(graph.find_modules_directly_imported_by(module) - allowed)
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
