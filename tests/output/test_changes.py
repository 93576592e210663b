from fixtures.runs import small

from llg_dolfinx.output.changes import case_changes


def test_a_key_that_an_earlier_release_lacked_is_a_change_only_if_it_is_set():
    earlier = small().resolved()
    del earlier["solver"]["displacement_degree"]
    assert case_changes(earlier, small().resolved(), 0) == []
    changed = small(solver={"displacement_degree": 2}).resolved()
    assert case_changes(earlier, changed, 0) == ["solver.displacement_degree was 1 and is now 2"]


def test_the_tolerance_that_the_first_release_filled_in_is_no_change_but_a_given_one_is():
    today = small({"kind": "relax"}, output={}).resolved()
    given = small({"kind": "relax", "tolerance": 1e-5}, output={}).resolved()
    assert case_changes(given, today, 0) == ["stages.0.tolerance was 1e-05 and is now not given"]
    first = given | {"stages": [{"kind": "relax", "tolerance": 1e-5, "max_iterations": 100_000}]}
    assert case_changes(first, today, 0) == case_changes(first, given, 0) == []
    assert case_changes(first, small({"kind": "relax", "keep_symmetry": True}, output={}).resolved(), 0)
