"""The particle swarm, and the paper's fitness."""

import numpy as np

from models.mechanics.constants import DAY_S, TU_S
from models.optimal.swarm import Space, swarm

DAY = DAY_S / TU_S


def test_the_swarm_finds_the_least_of_a_function_with_many_minima():
    def rastrigin(particles):
        x = 6 * (particles[:, :3] - 0.37)
        return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x), axis=1)

    generations = swarm(rastrigin, 100, np.random.default_rng(0))
    particle, fitness = [next(generations) for _ in range(300)][-1]
    assert fitness < 1e-6
    np.testing.assert_allclose(particle[:3], 0.37, atol=1e-4)


def test_the_papers_fitness_vanishes_at_the_papers_optimum(paper_problem, paper_solution):
    space = Space(paper_problem, 25 * DAY, 45 * DAY)
    particle = np.r_[0, (paper_solution.time / DAY - 25) / 20, (paper_solution.costate + 1) / 2]
    assert space.fitness(particle) < 1e-7
    assert space.fitness(particle + 1e-3 * np.eye(8)[1]) > 1e-4
