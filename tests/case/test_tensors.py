import itertools

import numpy as np
import pytest

from llg_dolfinx.case import Magnetostriction, Stiffness
from llg_dolfinx.runtime.errors import InputError

ORIGIN = np.zeros((3, 1))
PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
RANDOM = np.random.default_rng(0)
STRAIN = (lambda a: a + a.T)(RANDOM.normal(size=(3, 3)))
M = np.array([2, -3, 6]) / 7


def mandel(matrix):
    return np.array([matrix[i, j] * (1 if i == j else np.sqrt(2)) for i, j in PAIRS])


def components(tensor):
    return {"".join(str(i + 1) for i in index): tensor[index] for index in itertools.product(range(3), repeat=4)}


def test_uniaxial_stress_gives_young_and_poisson():
    strain = np.linalg.solve(Stiffness(E=200, nu=0.3).tensor(ORIGIN)[0], [1, 0, 0, 0, 0, 1])
    np.testing.assert_allclose(strain * 200, [1, -0.3, -0.3, 0, 0, 1.3], atol=1e-14)


def test_cubic_energy():
    normal, shear = np.diag(STRAIN), STRAIN[np.triu_indices(3, 1)]
    energy = 254 / 2 * normal @ normal + 155 * normal @ np.roll(normal, 1) + 2 * 123 * shear @ shear
    matrix = Stiffness(C11=254, C12=155, C44=123).tensor(ORIGIN)[0]
    assert mandel(STRAIN) @ matrix @ mandel(STRAIN) / 2 == pytest.approx(energy)


def test_voigt_and_components_follow_hookes_law():
    voigt = (lambda a: a @ a.T)(np.random.default_rng(1).normal(size=(6, 6)))
    slot = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
    full = voigt[slot[:, :, None, None], slot]
    fewest = {name: value for name, value in components(full).items() if name[0] <= name[1] and name[2] <= name[3]}
    fewest = {name: value for name, value in fewest.items() if name[:2] <= name[2:]}
    assert len(fewest) == 21
    for stiffness in (Stiffness(voigt=voigt), Stiffness(components=components(full)), Stiffness(components=fewest)):
        np.testing.assert_allclose(stiffness.tensor(ORIGIN)[0] @ mandel(STRAIN), mandel(np.tensordot(full, STRAIN)))


def test_magnetostrictive_strain():
    expected = 1.5 * -24 * np.outer(M, M)
    np.fill_diagonal(expected, 1.5 * -46 * (M**2 - 1 / 3))
    coupling = Magnetostriction(lambda100=-46, lambda111=-24)
    assert coupling.kind == "strain"
    np.testing.assert_allclose(coupling.tensor(ORIGIN)[0] @ mandel(np.outer(M, M)), mandel(expected))
    along_m = mandel(np.outer(M, M))
    assert along_m @ Magnetostriction(lambda_s=7).tensor(ORIGIN)[0] @ along_m == pytest.approx(7)


def test_b1_b2_energy():
    shear = sum(STRAIN[i, j] * M[i] * M[j] for i, j in PAIRS[3:])
    coupling = Magnetostriction(B1=3, B2=5)
    assert coupling.kind == "stress"
    energy = mandel(STRAIN) @ coupling.tensor(ORIGIN)[0] @ mandel(np.outer(M, M))
    assert energy == pytest.approx(3 * np.diag(STRAIN) @ (M**2 - 1 / 3) + 2 * 5 * shear)


def test_magnetostriction_has_minor_symmetries_only():
    strain = Magnetostriction(components={1123: 2, "2133": 5}).tensor(ORIGIN)[0] @ mandel(np.outer(M, M))
    expected = np.zeros((3, 3))
    expected[0, 0], expected[0, 1] = 2 * 2 * M[1] * M[2], 5 * M[2] ** 2
    np.testing.assert_allclose(strain, mandel(expected))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"C11": 1, "C12": 2, "C44": 1}, "positive semi-definite"),
        ({"voigt": np.triu(np.ones((6, 6)))}, "not symmetric"),
        ({"components": {1111: 9, 2222: 9, 1122: 1, 2211: 2}}, "components.2211: is the same entry as 1122"),
        ({"components": {11: 1}}, "four indices"),
        ({"E": 1, "nu": 0.5}, "below 0.5"),
        ({"E": 1}, "nu: is missing"),
        ({"E": 1, "nu": 0, "C44": 1}, "exactly one"),
    ],
)
def test_refused(given, message):
    with pytest.raises(InputError, match=message):
        Stiffness(**given)


def test_a_varying_stiffness_is_checked_where_it_is_used(build):
    stiffness = build({"density": 8e3, "stiffness": {"C11": 2e11, "C12": "1e11*x", "C44": 1e11}}).materials[0].stiffness
    assert stiffness.varies_in_space
    assert stiffness.tensor(np.array([[0, 1.5]] * 3))[:, 0, 1].tolist() == [0, 1.5e11]
    with pytest.raises(InputError, match=r"materials.0.stiffness at \(x, y, z\) = \(3, 3, 3\)"):
        stiffness.tensor(np.array([[0, 3.0]] * 3))
