"""Xu's accelerated linearized augmented Lagrangian method in NumPy, with its theorem as a claim in alalm.ini:

flagbench run alalm.ini --plugin alalm.py
flagbench search alalm.ini --plugin alalm.py
"""

import flagbench as fb


@fb.method(blocks=1, linearize=True)
def numpy_alalm(problem, gamma, eta):
    """Algorithm 1 of Xu, "Accelerated first-order primal-dual proximal methods ...", with beta = gamma."""
    x = average = problem.x0
    y = problem.y0
    k = 0
    while True:
        k += 1
        alpha = 2 / (k + 1)
        x = problem.exact(0, x, y, k * gamma, eta / k, gradient_at=(1 - alpha) * average + alpha * x)
        average = (1 - alpha) * average + alpha * x
        y = y + k * gamma * (problem.A @ x - problem.b)
        yield fb.Iterate(average, last=x, y=y)
