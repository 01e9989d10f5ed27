#include "solvers/qp.h"

#include "linalg/vector.h"

#include <float.h>
#include <math.h>

/* Residuals are relative to the terms that make them up. Where those cancel, this share of their norm-wise bound keeps
 * rounding well under the tightest tolerance. */
static const double NORMWISE_SHARE = 2e-3;

bool qp_create(Arena *arena, Qp *qp, const FbMatrix *Q, const FbMatrix *A)
{
    const size_t n = A->cols, m = A->rows;
    *qp = (Qp){.n = n,
               .m = m,
               .Q = Q->kind == FB_ZERO ? matrix_zero(n, n) : *Q,
               .A = *A,
               .ridge = arena_doubles(arena, n),
               .g = arena_doubles(arena, n),
               .t = arena_doubles(arena, m),
               .left = arena_doubles(arena, n),
               .right = arena_doubles(arena, n),
               .lower = arena_filled(arena, n, -INFINITY),
               .upper = arena_filled(arena, n, INFINITY),
               .work = arena_doubles(arena, n)};
    return !arena->failed && matrix_abs_sums(&qp->Q, &qp->q_norm, &qp->q_norm) &&
           matrix_abs_sums(A, &qp->a_row_norm, &qp->a_column_norm);
}

double block_left_slope(const FbBlock *block, size_t j)
{
    return -block->l1 * (block->l1_factor ? block->l1_factor[j] : 1);
}

double block_right_slope(const FbBlock *block, size_t j)
{
    return block->hinge * (block->hinge_factor ? block->hinge_factor[j] : 1) - block_left_slope(block, j);
}

void qp_take_block(Qp *qp, size_t first, const FbBlock *block)
{
    for (size_t j = 0; j < block->A.cols; j++) {
        qp->left[first + j] = block_left_slope(block, j);
        qp->right[first + j] = block_right_slope(block, j);
        qp->lower[first + j] = block->lower ? block->lower[j] : -INFINITY;
        qp->upper[first + j] = block->upper ? block->upper[j] : INFINITY;
    }
}

bool qp_is_smooth(const Qp *qp)
{
    for (size_t j = 0; j < qp->n; j++)
        if (qp->left[j] != qp->right[j] || isfinite(qp->lower[j]) || isfinite(qp->upper[j]))
            return false;
    return true;
}

double qp_curvature(const Qp *qp) { return qp->q_norm + vector_largest(qp->ridge, qp->n); }

Piece qp_piece(const Qp *qp, size_t j, double x, double direction)
{
    const double lower = qp->lower[j], upper = qp->upper[j];
    if (direction > 0 ? x >= upper : x <= lower)
        return (Piece){x, x, 0};
    if (qp->left[j] == qp->right[j])
        return (Piece){lower, upper, 0};
    if (x > 0 || (x == 0 && direction > 0))
        return (Piece){lower > 0 ? lower : 0, upper, qp->right[j]};
    return (Piece){lower, upper < 0 ? upper : 0, qp->left[j]};
}

/* Walks downhill from x_j with the gradient frozen. What is gained before a near breakpoint is a complementarity gap,
 * and is added to *gap; a slope that goes on beyond `reach` is a dual residual, and is returned too. */
static double unexplained_slope(const Qp *qp, size_t j, double x, double gradient, double curvature, double *gap)
{
    for (int direction = -1; direction <= 1; direction += 2)
        for (double at = x;;) {
            const Piece piece = qp_piece(qp, j, at, direction);
            const double descent = -direction * (gradient + piece.slope), end = direction > 0 ? piece.high : piece.low;
            if (piece.low == piece.high || !(descent > 0))
                break;
            const double reach = fabs(x) + (descent < curvature ? descent / curvature : 1);
            if (!(fabs(end - at) <= reach)) {
                *gap += descent * reach;
                return descent;
            }
            *gap += descent * fabs(end - at);
            at = end;
        }
    return 0;
}

QpResiduals qp_assess(const Qp *qp, const double *x, const double *u, double *gradient, double *excess)
{
    const size_t n = qp->n, m = qp->m;
    const double curvature = qp_curvature(qp), g_size = vector_largest(qp->g, n), u_size = vector_largest(u, m);
    const double x_size = vector_largest(x, n) + (g_size < curvature ? g_size / curvature : 1);
    const double slopes = g_size + fmax(vector_largest(qp->right, n), vector_largest(qp->left, n));
    double *hessian_x = qp->work;

    matrix_apply(&qp->A, x, excess);
    const double primal_scale =
        vector_largest(excess, m) + vector_largest(qp->t, m) + NORMWISE_SHARE * qp->a_row_norm * x_size;
    matrix_apply_adjoint(&qp->A, u, gradient);
    matrix_apply_symmetric(&qp->Q, x, hessian_x);
    double dual_scale = (slopes + curvature > 0 ? slopes : 1) + vector_largest(gradient, n) +
                        NORMWISE_SHARE * (curvature * x_size + qp->a_column_norm * u_size);

    QpResiduals result = {0};
    double magnitude = 0, x_total = x_size, u_total = 0, slope = 0;
    for (size_t j = 0; j < n; j++) {
        hessian_x[j] += qp->ridge[j] * x[j];
        gradient[j] += hessian_x[j] + qp->g[j];
        const double kink = x[j] * (x[j] > 0 ? qp->right[j] : qp->left[j]);
        result.objective += x[j] * (hessian_x[j] / 2 + qp->g[j]) + kink;
        magnitude += fabs(x[j] * hessian_x[j]) + fabs(x[j] * qp->g[j]) + kink;
        x_total += fabs(x[j]);
        slope = larger(slope, unexplained_slope(qp, j, x[j], gradient[j], curvature, &result.gap));
    }
    dual_scale += vector_largest(hessian_x, n);
    for (size_t i = 0; i < m; i++) {
        excess[i] -= qp->t[i] + qp->delta * u[i];
        result.gap += fabs(u[i] * excess[i]);
        u_total += fabs(u[i]);
        result.objective += qp->delta * u[i] * u[i] / 2;
    }
    /* A subproblem's tolerance is on residuals, so its gap is measured on their scale. A reference's is not: that scale
     * grows with x, and would let a far point of an unbounded problem pass. */
    const double gap_scale = qp->unit > 0 ? qp->unit + fabs(result.objective) + NORMWISE_SHARE * magnitude
                                          : dual_scale * x_total + primal_scale * u_total;
    result.primal = vector_largest(excess, m) / (primal_scale + DBL_MIN);
    result.dual = slope / (dual_scale + DBL_MIN);
    result.merit = larger(larger(result.primal, result.dual), result.gap / (gap_scale + DBL_MIN));
    if (!isfinite(result.objective + vector_largest(gradient, n)))
        result.merit = NAN;
    return result;
}

bool incumbent_offer(Incumbent *best, const Qp *qp, const double *x, const double *u, double merit)
{
    if (!(merit < best->merit))
        return false;
    vector_copy(best->x, x, qp->n);
    vector_copy(best->u, u, qp->m);
    best->merit = merit;
    return true;
}
