"""The stray field of a cross-section, with and without a wave along the missing axis, against closed forms."""

from mpi4py import MPI

import numpy as np
import pytest
from magnetostatics.sections import Section, X, Y, Z, bar_factor, ellipse, film_factor, inflate, rectangle
from pytest import approx
from scipy.special import iv, kv

from llg_dolfinx import CaseWarning, InputError, SolverError
from llg_dolfinx.magnetostatics import section as section_module

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.CaseWarning")]


def bar_work(along, across):
    return along * across * np.array([bar_factor(along, across), bar_factor(across, along)])


@pytest.mark.parametrize(
    ("sides", "cells"), [((1, 1), (1, 1)), ((3, 1), (5, 3)), ((300, 1), (300, 1)), ((1e4, 1), (40, 1))]
)
def test_a_bar_has_browns_factors_on_any_mesh(comm, sides, cells):
    bar = Section(rectangle(comm, sides, cells))
    assert [bar.factor(X), bar.factor(Y)] == approx([bar_factor(*sides), bar_factor(*sides[::-1])], rel=1e-6)
    assert not bar.load(Z).any()


def test_the_field_in_an_ellipse_is_uniform(comm):
    body = Section(ellipse(comm, 16, (3, 1)))
    assert [body.factor(X), body.factor(Y)] == approx([1 / 4, 3 / 4], rel=1e-3)
    field = body.load(X + Y) / body.nodes.shares(1.0)[:, None]
    inside = np.hypot(body.x[0] / 3, body.x[1]) < 0.8
    assert np.abs(field[inside] + np.array([1 / 4, 3 / 4, 0])).max(initial=0) < 1e-3


def test_a_tube_magnetised_along_its_radius_has_the_field_minus_m(comm):
    def radial(x):
        return (x / np.linalg.norm(x, axis=0)).T

    tube = Section(ellipse(comm, 32, hole=0.5))
    assert tube.factor(radial) == approx(1, abs=2e-3)
    assert tube.factor(lambda x: np.cross(Z, radial(x))) == approx(0, abs=1e-4)
    assert tube.factor(X) == approx(0.5, rel=1e-6)


def test_a_jump_in_ms_is_exact(comm):
    """Two halves with Ms = 1 and 3 are the whole with Ms = 1, plus a half with Ms = 2."""
    film = Section(rectangle(comm, (40, 1), (8, 1)), Ms=lambda x: np.where(x[0] > 0, 3.0, 1.0))
    whole, half = bar_work(40, 1), bar_work(20, 1)
    assert [40 * film.factor(X), 40 * film.factor(Y)] == approx(10 * half + 3 * (whole - 2 * half), rel=1e-6)


def test_a_graded_ms_is_left_to_the_finite_elements(comm):
    """In a round wire with Ms = 1 + r²/2, each shell adds the field −m/2 inside it, and none on average outside."""
    wire = Section(ellipse(comm, 32), Ms=lambda x: 1 + (x**2).sum(axis=0) / 2)
    assert wire.factor(X) == approx((1 + 1 / 2 + 1 / 12) / 2, rel=1e-3)


def test_two_wires_act_as_lines_of_dipoles(comm):
    mesh = rectangle(comm, (8, 2), (32, 8), keep=lambda x: np.abs(x[0]) > 2)
    middle = 3 * np.sign(mesh.geometry.x[:, :1]) * X
    mesh.geometry.x[:] = middle + inflate(mesh.geometry.x - middle)
    wires, k = Section(mesh), 0.4

    def mutual(source, test, k=None):
        return 2 * wires.factor(lambda x: np.outer(x[0] < 0, source), k, lambda x: np.outer(x[0] > 0, test))

    area = wires.area / 2
    assert [mutual(X, X), mutual(Y, Y)] == approx(np.array([-1, 1]) * area / (2 * np.pi * 36), rel=1e-4)
    kR = k * np.sqrt(area / np.pi)
    # This one is odd in k, so it fixes the sign in exp(iks).
    assert mutual(Z, X, k) == approx(2j * iv(1, kR) ** 2 * kv(1, 6 * k), rel=1e-3)
    assert mutual(Z, Z, k) == approx(2 * iv(1, kR) ** 2 * kv(0, 6 * k), rel=1e-3)


@pytest.mark.parametrize("k", [1e-4, 0.1, 1, -1, 2 + 1j, -2 + 1j, 0.2 - 2j, 8, 40])
def test_a_wave_along_a_round_wire(comm, k):
    """The cells are 1/10 long."""
    wire = Section(ellipse(comm, 20))
    kR = np.sqrt(complex(k) ** 2 * wire.area / np.pi)
    across = iv(1, kR) * kv(1, kR)
    assert [wire.factor(X, k), wire.factor(Z, k)] == approx([across, 1 - 2 * across], rel=5e-4)


@pytest.mark.parametrize("kd", [0.03, 0.3, 3])
def test_a_wave_out_of_the_plane_of_a_film_with_one_layer_of_cells(comm, kd):
    """The difference between two widths is free of the edges."""
    narrow, wide = (Section(rectangle(comm, (cells / kd, 1), (cells, 1))) for cells in (20, 40))
    along, normal = (2 * wide.factor(m, kd) - narrow.factor(m, kd) for m in (Z, Y))
    assert [along, normal] == approx([film_factor(kd), 1 - film_factor(kd)], rel=1e-3)


@pytest.mark.parametrize("kd", [0.003, 0.3])
def test_a_wave_in_the_plane_of_a_film_with_one_layer_of_cells(comm, kd):
    """With 32 cells a wavelength. The wave fades toward the film's ends, so slowly that its k stays sharp."""
    wavelength = 2 * np.pi / kd
    film = Section(rectangle(comm, (12 * wavelength, 1), (384, 1)))
    wave = np.cos(kd * film.x[0]) * np.cos(kd * film.x[0] / 24) ** 2
    # Linear elements keep this share of the wave's square.
    square = (2 + np.cos(2 * np.pi / 32)) / 3 * 3 / 16
    found = [film.factor(np.outer(wave, m)) / square for m in (X, Y)]
    assert found == approx([film_factor(kd), 1 - film_factor(kd)], rel=1e-3)


def test_the_error_falls_at_least_as_the_third_power_of_the_cells_size(comm):
    """For an m that the mesh holds exactly. Its charges are spread over the square, and over two of its sides."""
    factors = [Section(rectangle(comm, (2, 2), (n, n))).factor(lambda x: x.T * X + Z, 1.5).real for n in (4, 8, 16, 32)]
    errors = np.abs(np.diff(factors))
    assert (np.log2(errors[:-1] / errors[1:]) > 3).all()


def awkward(comm):
    """Two pieces, one with a hole and a jump in Ms, on shaken cells that are far longer than thick."""
    mesh = rectangle(
        comm, (6, 3), (6, 3), keep=lambda x: (abs(x[0] - 1.5) > 0.5) & (abs(x + 1.5 * X[:, None]).max(0) > 0.5)
    )
    x = mesh.geometry.x
    x[:, :2] = (x[:, :2] + 0.15 * np.sin(7 * x[:, [1]] + x[:, [0]] * [3, 5])) * [1, 0.02]
    return Section(mesh, Ms=lambda x: np.where(x[0] < -1, 2.0, 1.0) + 1e-3 * x[0])


@pytest.mark.parametrize("k", [None, 1e-6, 0.7, 20])
def test_the_operator_is_hermitian_and_never_positive(comm, k):
    matrix = awkward(comm).matrix(k)
    size = np.abs(matrix).max()
    assert np.abs(matrix - matrix.conj().T).max() < 1e-12 * size
    assert np.linalg.eigvalsh(matrix).max() < 1e-12 * size


def test_the_operator_is_analytic_in_k_and_tends_to_the_static_one(comm):
    body = awkward(comm)
    m = np.sin(body.x.T @ [[1, 2, 3], [90, 50, 70], [0, 0, 0]] + 1)

    def distance(load, reference):
        return np.sqrt(abs(body.dot(load - reference, load - reference) / body.dot(reference, reference)))

    def load(k):
        return body.field.for_wave(k)(m)

    # Cauchy's formula: the mean over a circle is the value at its centre.
    centre = -1 + 0.5j
    assert distance(np.mean([load(centre + 0.1 * 1j ** (n / 2)) for n in range(8)], axis=0), load(centre)) < 1e-8
    assert max(distance(load(k), body.load(m)) for k in (0, 1e-7, -1e-7 + 1e-7j, 1e-30)) < 1e-6


def test_ranks_do_not_change_the_operator(comm):
    alone = awkward(MPI.COMM_SELF).matrix(0.5 + 0.1j)
    assert awkward(comm).matrix(0.5 + 0.1j) == approx(alone, abs=1e-7 * np.abs(alone).max())


@pytest.mark.parametrize("axes", [(0, 2), (1, 2)])
def test_components_follow_the_meshs_axes(comm, axes):
    mesh = rectangle(comm, (3, 1), (3, 2))
    plain, turned, m = Section(mesh), Section(mesh, axes=axes), np.array([1, 2j, 3])
    order = [*axes, 3 - sum(axes)]
    assert turned.field.for_wave(1)(turned.nodal(m))[:, order] == approx(plain.field.for_wave(1)(plain.nodal(m[order])))


def test_faults_are_named(comm, monkeypatch):
    bar = Section(rectangle(comm, (2, 2), (2, 2)))
    with pytest.raises(SolverError, match="not finite"):
        bar.load(X * np.nan)
    with pytest.warns(CaseWarning, match="3.18 wavelengths deep"):
        bar.field.for_wave(20)
    monkeypatch.setattr(section_module, "memory_limit", lambda sharers: 100)
    with pytest.raises(InputError, match=r"outline has 8 edges.*longer cells"):
        Section(rectangle(comm, (2, 2), (2, 2)))
