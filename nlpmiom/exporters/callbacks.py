"""An NLP as NumPy functions."""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from nlpmiom.astro.algebra import Array


def derivative_functions(x: Any, f: Any, g: Any) -> dict[str, Any]:
    """With the names and signatures that CasADi's own solvers use. `p` is empty."""
    p, lam_f, lam_g = ca.SX.sym("p", 0), ca.SX.sym("lam_f"), ca.SX.sym("lam_g", g.numel())
    hessian = ca.triu(ca.hessian(lam_f * f + ca.dot(lam_g, g), x)[0])
    outputs = {
        "nlp": {"f": f, "g": g},
        "nlp_f": {"f": f},
        "nlp_g": {"g": g},
        "nlp_grad_f": {"f": f, "grad_f_x": ca.densify(ca.gradient(f, x))},
        "nlp_jac_g": {"g": g, "jac_g_x": ca.jacobian(g, x)},
        "nlp_hess_l": {"triu_hess_gamma_x_x": hessian},
    }
    functions = {}
    for name, out in outputs.items():
        given = {"x": x, "p": p} | ({"lam_f": lam_f, "lam_g": lam_g} if "hess" in name else {})
        functions[name] = ca.Function(name, [*given.values()], [*out.values()], [*given], [*out])
    return functions


class Callbacks:
    """The methods of a cyipopt problem object, and the two matrices in SciPy's sparse form."""

    def __init__(self, x: Any, f: Any, g: Any) -> None:
        self._functions = derivative_functions(x, f, g)

    def objective(self, x: ArrayLike) -> float:
        return float(self._functions["nlp_f"](x, []))

    def gradient(self, x: ArrayLike) -> Array:
        return np.array(self._functions["nlp_grad_f"](x, [])[1].nonzeros())

    def constraints(self, x: ArrayLike) -> Array:
        return np.array(self._functions["nlp_g"](x, []).elements())

    def jacobian(self, x: ArrayLike) -> Array:
        """The entries at `jacobianstructure`."""
        return np.array(self._functions["nlp_jac_g"](x, [])[1].nonzeros())

    def jacobianstructure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        rows, columns = self._functions["nlp_jac_g"].sparsity_out(1).get_triplet()
        return np.array(rows), np.array(columns)

    def hessian(self, x: ArrayLike, lagrange: ArrayLike, obj_factor: float = 1.0) -> Array:
        """The entries at `hessianstructure` of the Hessian of obj_factor f + lagrange . g."""
        return np.array(self._functions["nlp_hess_l"](x, [], obj_factor, lagrange).nonzeros())

    def hessianstructure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The lower triangle."""
        columns, rows = self._functions["nlp_hess_l"].sparsity_out(0).get_triplet()
        return np.array(rows), np.array(columns)

    def jacobian_matrix(self, x: ArrayLike) -> Any:
        return self._functions["nlp_jac_g"](x, [])[1].sparse()

    def hessian_matrix(self, x: ArrayLike, lagrange: ArrayLike, obj_factor: float = 1.0) -> Any:
        """Both triangles."""
        return ca.triu2symm(self._functions["nlp_hess_l"](x, [], obj_factor, lagrange)).sparse()
