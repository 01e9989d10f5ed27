"""lalm with gamma = beta and eta = L, recorded at every iteration."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from benchopt import BaseSolver
from benchopt.stopping_criterion import NoCriterion


class Solver(BaseSolver):
    name = "lalm"
    parameters: ClassVar = {"beta": list(range(1, 1001))}
    stopping_criterion = NoCriterion(strategy="callback")

    def set_objective(self, **data: Any) -> None:
        self.data = data

    def get_next(self, iteration: int) -> int:
        return iteration + 1

    def run(self, callback: Callable[[], bool]) -> None:
        Q, c, A, b = (self.data[key] for key in "QcAb")
        eta = np.linalg.eigvalsh(Q)[-1]
        inverse = np.linalg.inv(eta * np.eye(len(c)) + self.beta * A.T @ A)
        x = self.output = np.zeros(len(c))
        y = np.zeros(len(b))
        count = 0
        while callback():
            x = inverse @ (eta * x - Q @ x - c + A.T @ (self.beta * b - y))
            y = y + self.beta * (A @ x - b)
            count += 1
            self.output = self.output + (x - self.output) / count

    def get_result(self) -> dict[str, Any]:
        return {"x": self.output}
