"""Files do not import each other in a circle, except for type hints in one terminal's package."""

import grimp
import pytest


def circles(graph):
    reached = {module: graph.find_upstream_modules(module) for module in graph.modules}
    groups = {
        tuple(sorted({module, *(other for other in others if module in reached[other])}))
        for module, others in reached.items()
    }
    return sorted(group for group in groups if len(group) > 1)


def within_one_terminal(circle):
    """In termhub.terminals.PACKAGE. Two files of termhub.terminals itself do not qualify."""
    (first, *others) = {tuple(module.split(".")[:3]) for module in circle}
    return first[:2] == ("termhub", "terminals") and not others


@pytest.mark.parametrize("type_hints", [False, True], ids=["at run time", "with type hints"])
def test_no_files_import_each_other_in_a_circle(type_hints):
    graph = grimp.build_graph(
        "termhub", exclude_type_checking_imports=not type_hints, cache_dir=None
    )
    assert [c for c in circles(graph) if not (type_hints and within_one_terminal(c))] == []


def test_a_circle_is_found():
    graph = grimp.ImportGraph()
    for importer, imported in ("ab", "bc", "ca", "cd"):
        graph.add_import(importer=importer, imported=imported)
    assert circles(graph) == [("a", "b", "c")]
