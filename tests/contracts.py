"""A contract for import-linter. Its own `protected` contract would need one entry per package."""

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    """`package._name`, and all that is in it, may be imported only from within `package`."""

    def check(self, graph, verbose):
        breaches = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if not f"{importer}.".startswith(_owner(imported))
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


def _owner(module):
    """The innermost package to which `module` is private, with a final dot; or nothing."""
    package, private, _ = module.rpartition("._")
    return f"{package}." if private else ""
