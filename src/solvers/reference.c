#include "solvers/reference.h"

#include "base/error.h"
#include "base/text.h"
#include "linalg/equilibrate.h"
#include "linalg/vector.h"
#include "solvers/active_set.h"
#include "solvers/interior_point.h"

#include <math.h>

enum { FINISHING_STEPS = 8 };
/* In terms of the merit: try no further below the first, and certify nothing above the second. */
static const double AMPLE = 1e-11, CERTIFIED = 1e-8;

/* A problem with its blocks side by side, and scaled: x = column_scale x', y = row_scale u / cost_scale. */
typedef struct {
    Arena arena;
    Qp qp;
    double *row_scale, *column_scale, cost_scale;
    Incumbent best;
    double *gradient, *excess;
} Whole;

typedef enum { OBJECTIVE, NO_OBJECTIVE, RECESSION } Purpose;

static size_t variable_count(const FbProblem *problem)
{
    size_t n = 0;
    for (int i = 0; i < problem->block_count; i++)
        n += problem->block[i].A.cols;
    return n;
}

/* For RECESSION, Q and the ridge become further rows of A: a direction of recession must lie in their null space. */
static void join_matrices(Arena *arena, const FbProblem *problem, Purpose purpose, FbMatrix *Q, FbMatrix *A)
{
    const size_t n = variable_count(problem), m = problem->block[0].A.rows;
    Triplets q = {0}, a = {0};
    bool dense_q = false, dense_a = false;
    for (size_t i = 0, first = 0; i < (size_t)problem->block_count; first += problem->block[i++].A.cols) {
        const FbBlock *block = &problem->block[i];
        const FbMatrix identity = fb_identity(block->A.cols, 1);
        triplets_place(&a, &block->A, 0, first, false);
        if (purpose == OBJECTIVE)
            triplets_place(&q, &block->Q, first, first, false);
        if (purpose == RECESSION)
            triplets_place(&a, block->ridge > 0 ? &identity : &block->Q, m + first, first, false);
        dense_q |= purpose == OBJECTIVE && block->Q.kind == FB_DENSE;
        dense_a |= block->A.kind == FB_DENSE;
    }
    *Q = (dense_q ? triplets_finish_fastest : triplets_finish)(&q, arena, n, n);
    *A = (dense_a ? triplets_finish_fastest : triplets_finish)(&a, arena, purpose == RECESSION ? m + n : m, n);
}

static void join_vectors(Qp *qp, const FbProblem *problem, Purpose purpose)
{
    for (size_t i = 0, first = 0; i < (size_t)problem->block_count; first += problem->block[i++].A.cols) {
        const FbBlock *block = &problem->block[i];
        qp_take_block(qp, first, block);
        vector_fill(qp->ridge + first, purpose == OBJECTIVE ? block->ridge : 0, block->A.cols);
        vector_copy(qp->g + first, purpose == NO_OBJECTIVE ? NULL : block->c, block->A.cols);
    }
    if (purpose == NO_OBJECTIVE) {
        vector_fill(qp->left, 0, qp->n);
        vector_fill(qp->right, 0, qp->n);
    }
    if (purpose != RECESSION)
        vector_copy(qp->t, problem->b, qp->m);
}

static bool join(Whole *whole, const FbProblem *problem, Purpose purpose)
{
    Arena *arena = &whole->arena;
    FbMatrix Q, A;
    join_matrices(arena, problem, purpose, &Q, &A);
    whole->row_scale = arena_doubles(arena, A.rows);
    whole->column_scale = arena_doubles(arena, A.cols);
    whole->best = (Incumbent){arena_doubles(arena, A.cols), arena_doubles(arena, A.rows), INFINITY};
    whole->gradient = arena_doubles(arena, A.cols);
    whole->excess = arena_doubles(arena, A.rows);
    if (arena->failed || !qp_create(arena, &whole->qp, &Q, &A))
        return false;
    join_vectors(&whole->qp, problem, purpose);
    return true;
}

static bool scale(Whole *whole)
{
    Qp *qp = &whole->qp;
    if (!equilibrate(&qp->Q, &qp->A, qp->ridge, whole->row_scale, whole->column_scale))
        return false;
    double slopes = 0;
    for (size_t j = 0; j < qp->n; j++) {
        const double c = whole->column_scale[j];
        qp->ridge[j] *= c * c;
        qp->g[j] *= c;
        qp->left[j] *= c;
        qp->right[j] *= c;
        qp->lower[j] /= c;
        qp->upper[j] /= c;
        slopes += (fabs(qp->g[j]) + qp->right[j]) / (double)qp->n;
    }
    for (size_t i = 0; i < qp->m; i++)
        qp->t[i] *= whole->row_scale[i];
    if (!matrix_abs_sums(&qp->Q, &qp->q_norm, &qp->q_norm) ||
        !matrix_abs_sums(&qp->A, &qp->a_row_norm, &qp->a_column_norm))
        return false;

    const double size = fmax(slopes, fmin(qp_curvature(qp), 1));
    const double root = size > 0 ? exp2(-round(log2(size) / 2)) : 1;
    whole->cost_scale = root * root;
    vector_fill(whole->gradient, root, qp->n);
    matrix_scale(&qp->Q, whole->gradient, whole->gradient);
    double *const costs[] = {qp->ridge, qp->g, qp->left, qp->right};
    for (size_t k = 0; k < COUNT_OF(costs); k++)
        vector_scale(costs[k], whole->cost_scale, qp->n);
    qp->q_norm *= whole->cost_scale;
    qp->unit = fmin(whole->cost_scale, 1);
    return true;
}

static bool attempt(Whole *whole, KktPreference preference, InteriorOptions options)
{
    const Qp *qp = &whole->qp;
    Arena arena = {0};
    Incumbent best = {arena_doubles(&arena, qp->n), arena_doubles(&arena, qp->m), INFINITY};
    Kkt *kkt = kkt_create(&arena, &qp->Q, &qp->A, preference);
    InteriorPoint *interior = interior_point_create(&arena, qp, kkt);
    ActiveSet *active = active_set_create(&arena, qp, kkt);
    const bool ok = kkt && active;
    if (ok) {
        if (!qp_is_smooth(qp))
            interior_point_solve(interior, (Effort){1e-13, INFINITY}, options, &best);
        active_set_guess(active, best.x, best.u);
        /* A point exactly on its face is worth more than a slightly smaller residual. */
        Incumbent finished = {whole->gradient, whole->excess, INFINITY};
        active_set_solve(active, (Effort){1e-15, INFINITY}, FINISHING_STEPS, &finished);
        const Incumbent *chosen = finished.merit <= fmax(best.merit, 1e-13) ? &finished : &best;
        incumbent_offer(&whole->best, qp, chosen->x, chosen->u, chosen->merit);
    }
    arena_free(&arena);
    return ok;
}

/* False only if memory runs out. */
static bool solve(Whole *whole)
{
    static const struct {
        KktPreference preference;
        InteriorOptions options;
        double enough;
    } attempts[] = {
        {KKT_FASTEST, {1e-10, 1}, INFINITY},
        {KKT_PIVOTED, {1e-13, 1}, AMPLE},
        {KKT_PIVOTED, {1e-18, 1e6}, CERTIFIED},
        {KKT_FASTEST, {1e-7, 1}, CERTIFIED},
    };
    for (size_t k = 0; k < COUNT_OF(attempts); k++)
        if ((k == 0 || whole->best.merit > attempts[k].enough) &&
            !attempt(whole, attempts[k].preference, attempts[k].options))
            return false;
    return true;
}

static void unscale_x(const Whole *whole, double *x)
{
    for (size_t j = 0; j < whole->qp.n; j++)
        x[j] = whole->column_scale[j] * whole->best.x[j];
}

/* The least |Ax - b| over the box is clearly above 0. */
static bool is_infeasible(const FbProblem *problem)
{
    Whole whole = {0};
    bool infeasible = join(&whole, problem, NO_OBJECTIVE) && scale(&whole);
    whole.qp.delta = 1;
    infeasible = infeasible && solve(&whole) && whole.best.merit <= CERTIFIED;
    if (infeasible) {
        const Qp *qp = &whole.qp;
        const QpResiduals at = qp_assess(qp, whole.best.x, whole.best.u, whole.gradient, whole.excess);
        infeasible = at.objective > 100 * at.gap &&
                     vector_largest(whole.best.u, qp->m) > 1e-9 * (1 + vector_largest(qp->t, qp->m));
    }
    arena_free(&whole.arena);
    return infeasible;
}

/* Some direction in the unit cube keeps a feasible point feasible and clearly lowers the objective. */
static bool is_unbounded(const FbProblem *problem)
{
    Whole whole = {0};
    bool unbounded = join(&whole, problem, RECESSION) && scale(&whole);
    for (size_t j = 0; unbounded && j < whole.qp.n; j++) {
        whole.qp.lower[j] = isfinite(whole.qp.lower[j]) ? 0 : -1;
        whole.qp.upper[j] = isfinite(whole.qp.upper[j]) ? 0 : 1;
    }
    unbounded = unbounded && solve(&whole) && whole.best.merit <= CERTIFIED;
    if (unbounded) {
        const QpResiduals at = qp_assess(&whole.qp, whole.best.x, whole.best.u, whole.gradient, whole.excess);
        unbounded = at.objective < -(1e-7 + 100 * at.gap);
    }
    arena_free(&whole.arena);
    return unbounded;
}

static void report(const Whole *whole, FbSaddle *saddle)
{
    const Qp *qp = &whole->qp;
    const QpResiduals at = qp_assess(qp, whole->best.x, whole->best.u, whole->gradient, whole->excess);
    unscale_x(whole, saddle->x);
    for (size_t i = 0; i < qp->m; i++)
        saddle->y[i] = whole->row_scale[i] * whole->best.u[i] / whole->cost_scale;
    saddle->residual = at.merit;
    saddle->accuracy = at.gap / whole->cost_scale;
    saddle->distance_accuracy = NAN;
    saddle->certified = at.merit <= CERTIFIED;
    saddle->solver = qp_is_smooth(qp) ? "KKT system" : "interior point, then active set";
}

bool reference_solve(const FbProblem *problem, const ReferenceWatch *watch, FbSaddle *saddle, FbError *error)
{
    if (is_denoising(problem))
        return denoising_reference(problem, saddle) || error_no_memory(error);
    Whole whole = {0};
    const bool ok = join(&whole, problem, OBJECTIVE) && scale(&whole) && solve(&whole);
    if (ok)
        report(&whole, saddle);
    arena_free(&whole.arena);
    if (!ok)
        return error_no_memory(error);
    if (!saddle->certified && is_infeasible(problem))
        return fb_refuse(error, "the problem is infeasible: no point within the bounds meets the constraints");
    if (!saddle->certified && is_unbounded(problem))
        return fb_refuse(error,
                         "the problem is unbounded: the objective falls without limit along a feasible direction");
    return true;
}

bool reference_project(const FbProblem *problem, double *x)
{
    Whole whole = {0};
    bool found = join(&whole, problem, NO_OBJECTIVE);
    for (size_t j = 0; found && j < whole.qp.n; j++) {
        whole.qp.ridge[j] = 1;
        whole.qp.g[j] = -x[j];
    }
    found = found && scale(&whole) && solve(&whole) && whole.best.merit <= AMPLE;
    if (found)
        unscale_x(&whole, x);
    arena_free(&whole.arena);
    return found;
}
