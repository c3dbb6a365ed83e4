"""The NLP and its exact derivatives, as CasADi's `nlpsol` takes them.

Every burn after the first has the same constraints, in its own variables and those of the burn
before. So each kind of section is differentiated once, and that serves any number of burns.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.nlp.symbolic.builder import NlpBuilder


class Differentiated(NamedTuple):
    """One section's constraints, as functions of the variables and parameters that they read."""

    rows: Any
    jacobian: Any  # it also gives the rows
    hessian: Any  # the upper triangle, for the multipliers that are its third input


class _Uses(NamedTuple):
    """Where the sections of one kind lie in the NLP. Each array has a row for each section."""

    functions: Differentiated
    x: Any
    p: Any
    g: Any


class Derivatives:
    """An NLP in a form that is quick to prepare.

    The Hessian has the parameter `damping` on its diagonal. Symmetries and burns that can be shared
    freely leave the cost flat in some directions, where a plain Newton step is unbounded. Damping
    bounds it and moves no solution.

    Attributes:
        problem: The variables, parameters, objective and constraints.
        options: The derivatives, under the names of the solver's options for them.
    """

    def __init__(
        self, builder: NlpBuilder, objective: Any, damping: Any, known: dict[str, Differentiated]
    ) -> None:
        """Take the sections' derivatives from `known` by their kind, and add any that it lacks."""
        n, m = builder.x.numel(), builder.g.numel()
        x, p = ca.MX.sym("x", n), ca.MX.sym("p", builder.p.numel())
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", m)
        inputs, (curvature, slope) = [builder.x, builder.p], ca.hessian(objective, builder.x)
        curvature = ca.triu(curvature + damping * ca.SX.eye(n))
        cost_curvature = lam_f * ca.Function("curvature", inputs, [curvature])(x, p)
        rows, linear_rows, jacobian = [], [], []
        hessian = [(cost_curvature.nz[:], *curvature.sparsity().get_triplet())]
        for functions, *places in _uses(builder, known):
            (at_x, _, at_g), count = places, len(places[0])
            own = [_columns(whole, at) for whole, at in zip((x, p, lam_g), places, strict=True)]
            values, slopes = functions.jacobian.map(count)(*own[:2])
            rows.append((functions.rows.map(count)(*own[:2]).nz[:], at_g, 0 * at_g))
            linear_rows.append((values.nz[:], at_g, 0 * at_g))
            down, across = functions.jacobian.sparsity_out(1).get_triplet()
            jacobian.append((slopes.nz[:], at_g[:, down], at_x[:, across]))
            down, across = functions.hessian.sparsity_out(0).get_triplet()
            curvatures = functions.hessian.map(count)(*own)
            hessian.append((curvatures.nz[:], at_x[:, down], at_x[:, across]))

        f = ca.Function("f", inputs, [objective])(x, p)
        self.problem = {"x": x, "p": p, "f": f, "g": _summed(rows, m, 1)}
        linearised = [_summed(linear_rows, m, 1), _summed(jacobian, m, n)]
        self.options = {
            "grad_f": ca.Function("nlp_grad_f", inputs, [objective, ca.densify(slope)]),
            "jac_g": ca.Function("nlp_jac_g", [x, p], linearised),
            "hess_lag": ca.Function("nlp_hess_l", [x, p, lam_f, lam_g], [_summed(hessian, n, n)]),
        }


def _uses(builder: NlpBuilder, known: dict[str, Differentiated]) -> list[_Uses]:
    """Find what each section reads, and differentiate the first of any new kind."""
    x, p = (
        {symbol.element_hash(): k for k, symbol in enumerate(whole.nonzeros())}
        for whole in (builder.x, builder.p)
    )
    places = defaultdict(list)
    for kind, rows in builder.sections:
        g = builder.g[rows.start : rows.stop]
        read = [symbol.element_hash() for symbol in ca.symvar(g)]
        at_x, at_p = (sorted(at[key] for key in read if key in at) for at in (x, p))
        if kind not in known:
            known[kind] = _differentiated(builder.x[at_x], builder.p[at_p], g)
        places[kind].append((at_x, at_p, rows))
    return [
        _Uses(known[kind], *(np.array(part, dtype=int) for part in zip(*found, strict=True)))
        for kind, found in places.items()
    ]


def _differentiated(x: Any, p: Any, g: Any) -> Differentiated:
    g, multipliers = ca.cse(g), ca.SX.sym("lam", g.numel())
    hessian, _ = ca.hessian(ca.dot(multipliers, g), x)
    return Differentiated(
        ca.Function("rows", [x, p], [g]),
        ca.Function("jacobian", [x, p], [g, ca.jacobian(g, x)]),
        ca.Function("hessian", [x, p, multipliers], [ca.triu(hessian)]),
    )


def _columns(vector: Any, places: Any) -> Any:
    """Return a vector's entries at places (sections, n), with a column for each section."""
    return ca.reshape(vector[places.ravel().tolist()], *places.shape[::-1])


def _summed(parts: Iterable[tuple[Any, Any, Any]], height: int, width: int) -> Any:
    """Return the sparse matrix that is the sum of values, each given with its row and column."""
    values, *places = zip(*parts, strict=True)
    rows, columns = (np.concatenate([np.ravel(x) for x in at]).astype(int) for at in places)
    entries, entry_of = np.unique(columns * height + rows, return_inverse=True)
    shape = ca.Sparsity.triplet(height, width, *(x.tolist() for x in divmod(entries, height)[::-1]))
    count = len(entry_of)
    adding = ca.Sparsity(len(entries), count, list(range(count + 1)), entry_of.tolist())
    return ca.sparsity_cast(ca.DM.ones(adding) @ ca.vertcat(*map(ca.vec, values)), shape)
