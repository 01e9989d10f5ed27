/* The one form in which reference problems and hard subproblems are solved:
 *
 *     minimise  x'(Q + diag(ridge))x/2 + g'x + sum h_j(x_j) + |Ax - t|^2/(2 delta),   lower <= x <= upper
 *
 * where h_j has the slope left_j <= 0 below 0 and right_j >= 0 above. For delta = 0 the last term is the constraint
 * Ax = t. Either way the multiplier u satisfies Ax - t = delta u. */
#ifndef SOLVERS_QP_H
#define SOLVERS_QP_H

#include "linalg/matrix.h"

typedef struct {
    size_t n, m;
    FbMatrix Q, A;
    double *ridge, *g, *t, delta;
    double *left, *right, *lower, *upper;
    double q_norm, a_row_norm, a_column_norm; /* largest sums of magnitudes */
    double unit;                              /* a gap is relative to unit + |objective| */
    double *work;
} Qp;

/* Refers to Q and A, and starts with no bounds and all vectors 0. */
bool qp_create(Arena *arena, Qp *qp, const FbMatrix *Q, const FbMatrix *A);
/* Takes a block's bounds and non-smooth terms for the variables from `first` on. */
void qp_take_block(Qp *qp, size_t first, const FbBlock *block);
bool qp_is_smooth(const Qp *qp);
double qp_curvature(const Qp *qp);

/* The slopes of a block's non-smooth terms on each side of 0. */
double block_left_slope(const FbBlock *block, size_t j);
double block_right_slope(const FbBlock *block, size_t j);

/* A stretch on which h_j is linear. */
typedef struct {
    double low, high, slope;
} Piece;

/* The piece that a move from `x` in `direction` enters; low == high if a bound stops it. */
Piece qp_piece(const Qp *qp, size_t j, double x, double direction);

typedef struct {
    double primal, dual; /* relative residuals */
    double gap;          /* estimates the error in the objective */
    double objective;
    double merit; /* the worst of the residuals and the relative gap; NaN if any is */
} QpResiduals;

/* gradient = (Q + diag(ridge))x + g + A'u, and excess = Ax - t - delta u, are left for the caller. */
QpResiduals qp_assess(const Qp *qp, const double *x, const double *u, double *gradient, double *excess);

/* Near machine precision. A bound holds only for a run whose subproblems met it. */
#define DEFAULT_SUBTOL 1e-12

typedef struct {
    double tolerance;
    double deadline; /* by clock_seconds() */
    long *steps;     /* counts the inner iterations; may be NULL */
} Effort;

static inline void effort_count_step(Effort effort)
{
    if (effort.steps)
        ++*effort.steps;
}

/* Keeps the best of a sequence of points. */
typedef struct {
    double *x, *u;
    double merit;
} Incumbent;

bool incumbent_offer(Incumbent *best, const Qp *qp, const double *x, const double *u, double merit);

#endif
