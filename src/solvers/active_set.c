#include "solvers/active_set.h"

#include "base/system.h"
#include "linalg/simd.h"
#include "linalg/vector.h"

#include <math.h>

enum { REFINEMENTS = 15 };
/* A factorization is kept while the weights drift by less than this, and refinement makes up the difference. A rising
 * penalty thus costs O(log N) factorizations in N iterations. */
static const double DRIFT = 0.04;

struct ActiveSet {
    const Qp *qp;
    Kkt *kkt;
    Piece *face; /* low == high for a pinned variable */
    double *x, *u, *gradient, *excess, *clamped, *diagonal, *direction;
    double *factored, factored_delta; /* the regularized weights in the factorization */
    bool has_factor;
};

ActiveSet *active_set_create(Arena *arena, const Qp *qp, Kkt *kkt)
{
    const size_t n = qp->n, m = qp->m;
    const ActiveSet fresh = {.qp = qp,
                             .kkt = kkt,
                             .face = ARENA_NEW(arena, Piece, n),
                             .x = arena_doubles(arena, n),
                             .u = arena_doubles(arena, m),
                             .gradient = arena_doubles(arena, n),
                             .excess = arena_doubles(arena, m),
                             .clamped = arena_doubles(arena, n),
                             .diagonal = arena_doubles(arena, n),
                             .direction = arena_doubles(arena, n + m),
                             .factored = arena_doubles(arena, n)};
    return arena_copy(arena, &fresh, sizeof fresh);
}

static bool is_pinned(Piece piece) { return piece.low == piece.high; }

void active_set_guess(ActiveSet *s, const double *x, const double *u)
{
    const Qp *qp = s->qp;
    vector_copy(s->x, x, qp->n);
    vector_copy(s->u, u, qp->m);
    qp_assess(qp, x, u, s->gradient, s->excess);
    const double step = qp->unit > 0 || qp_curvature(qp) == 0 ? 1 : 1 / qp_curvature(qp);
    for (size_t j = 0; j < qp->n; j++) {
        /* Where a proximal gradient step lands. */
        const double moved = shrink(x[j] - step * s->gradient[j], step * qp->left[j], step * qp->right[j]);
        const double landing = clamp(moved, qp->lower[j], qp->upper[j]);
        const Piece piece = qp_piece(qp, j, landing, 1);
        s->face[j] = piece.low < landing ? piece : (Piece){landing, landing, 0};
        s->x[j] = clamp(x[j], s->face[j].low, s->face[j].high);
    }
    s->has_factor = false;
}

static bool is_near(double a, double b) { return a == b || fabs(a - b) <= DRIFT * fmin(a, b); }

static bool factor_face(ActiveSet *s)
{
    const Qp *qp = s->qp;
    const double small = kkt_is_pivoted(s->kkt) ? 1e-13 : 1e-10;
    const double curvature = qp->unit > 0 || qp_curvature(qp) == 0 ? 1 : qp_curvature(qp);
    const double delta = qp->delta > 0 ? qp->delta : small / curvature;
    bool reusable = s->has_factor && is_near(delta, s->factored_delta);
    for (size_t j = 0; j < qp->n; j++) {
        s->diagonal[j] = is_pinned(s->face[j]) ? INFINITY : qp->ridge[j];
        s->direction[j] = fmax(s->diagonal[j], small * curvature);
        reusable = reusable && is_near(s->direction[j], s->factored[j]);
    }
    if (!reusable) {
        vector_copy(s->factored, s->direction, qp->n);
        s->factored_delta = delta;
        s->has_factor = kkt_factor(s->kkt, s->factored, delta);
    }
    return s->has_factor;
}

static void solve_on_face(ActiveSet *s)
{
    const Qp *qp = s->qp;
    for (size_t j = 0; j < qp->n; j++)
        s->direction[j] = -(s->gradient[j] + s->face[j].slope);
    for (size_t i = 0; i < qp->m; i++)
        s->direction[qp->n + i] = -s->excess[i];
    kkt_solve_refined(s->kkt, s->diagonal, qp->delta, s->direction, REFINEMENTS);
    vector_add(s->x, 1, s->direction, qp->n);
    vector_add(s->u, 1, s->direction + qp->n, qp->m);
}

/* The piece that a pinned variable would gain by entering, or its pin. */
static Piece released(const ActiveSet *s, size_t j)
{
    const double noise = 1e-15 * (fabs(s->qp->g[j]) + fabs(s->gradient[j]));
    for (int direction = -1; direction <= 1; direction += 2) {
        const Piece piece = qp_piece(s->qp, j, s->x[j], direction);
        if (!is_pinned(piece) && -direction * (s->gradient[j] + piece.slope) > noise)
            return piece;
    }
    return s->face[j];
}

/* The gradient must be that of the face's solution. Returns the number of changes. */
static size_t update_face(ActiveSet *s)
{
    size_t changes = 0;
    for (size_t j = 0; j < s->qp->n; j++) {
        if (is_pinned(s->face[j])) {
            s->face[j] = released(s, j);
            changes += !is_pinned(s->face[j]);
        } else if (s->clamped[j] != s->x[j]) {
            s->x[j] = s->clamped[j];
            s->face[j] = (Piece){s->x[j], s->x[j], 0};
            changes++;
        }
    }
    return changes;
}

void active_set_solve(ActiveSet *s, Effort effort, int most_steps, Incumbent *best)
{
    const Qp *qp = s->qp;
    double previous = INFINITY;
    for (int step = 0; step < most_steps && clock_seconds() <= effort.deadline; step++) {
        qp_assess(qp, s->x, s->u, s->gradient, s->excess);
        if (!factor_face(s))
            return;
        solve_on_face(s);

        bool outside = false;
        for (size_t j = 0; j < qp->n; j++) {
            s->clamped[j] = clamp(s->x[j], s->face[j].low, s->face[j].high);
            outside |= s->clamped[j] != s->x[j];
        }
        const double merit = qp_assess(qp, s->clamped, s->u, s->gradient, s->excess).merit;
        incumbent_offer(best, qp, s->clamped, s->u, merit);
        if (merit <= effort.tolerance || isnan(merit))
            return;
        if (outside)
            qp_assess(qp, s->x, s->u, s->gradient, s->excess);
        if (update_face(s) == 0 && merit > previous / 2)
            return;
        previous = merit;
    }
}
