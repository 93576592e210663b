import csv

import pytest

from llg_dolfinx.output.table import ResultTable
from llg_dolfinx.runtime.errors import CaseWarning, InputError

pytestmark = pytest.mark.mpi
NAMES = ["stage", "step", "t"]


def filled(comm, path, rows):
    table = ResultTable(comm, NAMES, path)
    table.open()
    for step in range(rows):
        table.append([0, step, step / 3e12])
    table.close()
    return table


def change(comm, path, edit):
    if comm.rank == 0:
        path.write_text(edit(path.read_text()))
    comm.barrier()


def test_no_name_becomes_a_formula_or_shifts_a_column(comm, folder):
    names = ["stage", "step", "=1+1", "@A1", "-x", "+x", 'a,"b"\nc', "mx_côté"]
    table = ResultTable(comm, names, folder / "table.csv")
    table.open()
    table.append([0, 1, *[1 / 3] * 6])
    table.close()
    with open(folder / "table.csv", encoding="utf-8") as file:
        header, row = csv.reader(file)
    assert header == ["stage", "step", "_1_1", "_A1", "_x", "_x_2", "a__b__c", "mx_côté"]
    assert row == ["0", "1", *["0.3333333333333333"] * 6]


def test_rows_after_the_checkpoint_and_half_a_row_are_dropped(comm, folder):
    path = folder / "table.csv"
    filled(comm, path, 5)
    change(comm, path, lambda text: text + "0,5,1.6")
    table = ResultTable(comm, NAMES, path)
    table.recall(3)
    table.open()
    table.append([1, 3, 2.0])
    table.close()
    assert table.arrays()["t"].tolist() == [0, 1 / 3e12, 2 / 3e12, 2.0]
    assert path.read_text().splitlines()[3:] == [f"0,2,{2 / 3e12!r}", "1,3,2.0"]


def test_a_shortened_table_warns_and_a_reformatted_one_is_refused(comm, folder):
    path = folder / "table.csv"
    filled(comm, path, 2)
    with pytest.warns(CaseWarning, match="only 2 of the 4 rows"):
        ResultTable(comm, NAMES, path).recall(4)
    change(comm, path, lambda text: text.replace(",", ";"))
    with pytest.raises(InputError, match="was changed"):
        ResultTable(comm, NAMES, path).recall(2)
