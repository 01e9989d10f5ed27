/* Checks a built problem, and finds the structure and the constants that solvers and hypotheses go by. */
#include "base/error.h"
#include "linalg/spectrum.h"
#include "linalg/vector.h"
#include "model/instance.h"

/* Data rounded to eight digits can make a singular Q this indefinite, relative to its norm. */
static const double CONVEXITY_SLACK = 1e-8;
/* Squares of products of such numbers still fit in a double. */
static const double LARGEST_DATUM = 1e60;

static bool is_usable(const double *values, size_t n) { return !values || vector_largest(values, n) <= LARGEST_DATUM; }

static bool is_usable_matrix(const FbMatrix *A)
{
    const size_t rows = matrix_head(A).rows;
    const size_t stored = A->kind == FB_DENSE ? rows * A->cols : A->kind == FB_SPARSE ? (size_t)A->row_start[rows] : 0;
    return is_usable(A->values, stored) && is_usable(&A->scale, 1);
}

static bool check_block(const FbBlock *block, size_t rows, FbError *error)
{
    const size_t n = block->A.cols;
    if (n == 0 || rows == 0)
        return fb_refuse(error, "A is empty");
    if (block->A.rows != rows)
        return fb_refuse(error, "A has %zu rows, but the first block's has %zu", block->A.rows, rows);
    if (block->Q.kind != FB_ZERO && (block->Q.rows != n || block->Q.cols != n))
        return fb_refuse(error, "Q is %zu by %zu, but A has %zu columns", block->Q.rows, block->Q.cols, n);
    if (!is_usable_matrix(&block->A) || !is_usable_matrix(&block->Q) || !is_usable(block->c, n) ||
        !is_usable(&block->constant, 1))
        return fb_refuse(error, "the data has an entry that is not a number below %g in size", LARGEST_DATUM);
    if (!(block->ridge >= 0 && block->l1 >= 0 && block->hinge >= 0))
        return fb_refuse(error, "the objective is not convex: ridge, l1 and hinge must be >= 0");
    for (size_t j = 0; j < n; j++) {
        const double lower = block->lower ? block->lower[j] : -INFINITY,
                     upper = block->upper ? block->upper[j] : INFINITY;
        if (!(lower <= upper && lower < INFINITY && upper > -INFINITY))
            return fb_refuse(error, "the problem is infeasible: variable %zu has the bounds %g and %g", j + 1, lower,
                             upper);
    }
    return true;
}

/* Leaves both bounds or neither. */
static void tidy_bounds(Arena *arena, FbBlock *block)
{
    const size_t n = block->A.cols;
    bool bounded = false;
    for (size_t j = 0; j < n && !bounded && (block->lower || block->upper); j++)
        bounded = (block->lower && isfinite(block->lower[j])) || (block->upper && isfinite(block->upper[j]));
    block->lower = !bounded ? NULL : block->lower ? block->lower : arena_filled(arena, n, -INFINITY);
    block->upper = !bounded ? NULL : block->upper ? block->upper : arena_filled(arena, n, INFINITY);
}

/* Ax = b becomes [0; -I] z + [A; I] x = [b; 0]. */
static bool split(Instance *instance, FbError *error)
{
    FbProblem *problem = &instance->problem;
    const FbBlock whole = problem->block[0];
    const size_t m = whole.A.rows, n = whole.A.cols;
    if (problem->block_count != 1 || whole.A.tail != 0)
        return fb_refuse(error, "split = yes is for a problem with one block");
    double *b = arena_doubles(&instance->arena, m + n);
    if (!b)
        return error_no_memory(error);
    vector_copy(b, problem->b, m);
    problem->b = b;
    problem->block_count = 2;
    problem->block[0] = (FbBlock){.A = fb_stack_identity(matrix_zero(m, n), -1),
                                  .l1 = whole.l1,
                                  .hinge = whole.hinge,
                                  .l1_factor = whole.l1_factor,
                                  .hinge_factor = whole.hinge_factor,
                                  .lower = whole.lower,
                                  .upper = whole.upper};
    problem->block[1] = (FbBlock){.A = fb_stack_identity(whole.A, 1),
                                  .Q = whole.Q,
                                  .c = whole.c,
                                  .ridge = whole.ridge,
                                  .constant = whole.constant};
    return true;
}

/* NULL, with the multiple in *scalar, if the diagonal is constant. */
static const double *unless_constant(const double *diagonal, size_t n, double *scalar)
{
    const Range range = diagonal ? range_of(diagonal, n) : (Range){0, 0};
    *scalar = range.min == range.max ? range.min : 0;
    return range.min == range.max ? NULL : diagonal;
}

static void find_structure(Arena *arena, const FbBlock *block, BlockDetail *detail, FbBlockFacts *facts)
{
    const FbMatrix *Q = &block->Q, *A = &block->A;
    const bool plain_q = Q->kind == FB_ZERO || Q->kind == FB_IDENTITY, plain_a = matrix_is_scalar(A);
    const double *q = plain_q ? NULL : diagonal_of_symmetric(arena, Q),
                 *gram = plain_a ? NULL : diagonal_of_gram(arena, A);
    detail->q_diagonal = unless_constant(q, A->cols, &detail->q_scalar);
    detail->gram_diagonal = unless_constant(gram, A->cols, &detail->gram_scalar);
    if (Q->kind == FB_IDENTITY)
        detail->q_scalar = Q->scale;
    if (plain_a)
        detail->gram_scalar = A->scale * A->scale;
    detail->decompositions.arena = arena;
    *facts = (FbBlockFacts){.size = A->cols,
                            .ridge = block->ridge,
                            .bounded = block->lower != NULL,
                            .kinked = block->l1 > 0 || block->hinge > 0,
                            .identity = plain_a && fabs(A->scale) == 1,
                            .diagonal_gram = plain_a || gram,
                            .diagonal_q = plain_q || q};
}

static size_t image_rows(const FbProblem *problem)
{
    size_t rows = 0;
    for (int i = 0; i < problem->block_count; i++) {
        const FbBlock *block = &problem->block[i];
        const bool stencil = block->A.kind == FB_DIFFERENCES;
        if (block->A.tail != 0 || block->Q.kind != FB_ZERO || (stencil ? rows > 0 : block->A.kind != FB_IDENTITY))
            return 0;
        rows = stencil ? block->A.cols / block->A.width : rows;
    }
    return rows;
}

bool instance_finish(Instance *instance, FbError *error)
{
    FbProblem *problem = &instance->problem;
    if (problem->block_count < 1 || problem->block_count > FB_MAX_BLOCKS)
        return fb_refuse(error, "a problem has 1 to %d blocks, not %d", FB_MAX_BLOCKS, problem->block_count);
    for (int i = 0; i < problem->block_count; i++) {
        if (!check_block(&problem->block[i], problem->block[0].A.rows, error))
            return error_prefix(error, "block %d: ", i + 1);
        tidy_bounds(&instance->arena, &problem->block[i]);
    }
    if (!is_usable(problem->b, problem->block[0].A.rows))
        return fb_refuse(error, "b has an entry that is not a number below %g in size", LARGEST_DATUM);
    if (problem->split && !split(instance, error))
        return false;

    instance->rows = instance->facts.rows = problem->block[0].A.rows;
    instance->facts.block_count = problem->block_count;
    instance->image_rows = image_rows(problem);
    for (int i = 0; i < problem->block_count; i++) {
        instance->detail[i].offset = instance->variables;
        instance->variables += problem->block[i].A.cols;
        find_structure(&instance->arena, &problem->block[i], &instance->detail[i], &instance->facts.block[i]);
    }
    return !instance->arena.failed || error_no_memory(error);
}

bool instance_find_facts(Instance *instance, FbError *error)
{
    for (int i = 0; i < instance->problem.block_count; i++) {
        const FbBlock *block = &instance->problem.block[i];
        FbBlockFacts *facts = &instance->facts.block[i];
        Range q, gram;
        if (!spectrum_of_symmetric(&block->Q, &q) || !spectrum_of_row_gram(&block->A, &gram))
            return fb_fail(error, "the eigenvalues of block %d could not be computed; memory may have run out", i + 1);
        if (q.min < -CONVEXITY_SLACK * fabs(q.max))
            return fb_refuse(error, "the objective is non-convex: Q of block %d has an eigenvalue of about %.3g", i + 1,
                             q.min);
        if (!(gram.max > 0))
            return fb_refuse(error, "block %d: A is zero, so the constraints do not involve this block", i + 1);
        facts->q_min = fmax(q.min, 0);
        facts->q_max = q.max;
        facts->a = gram.max;
        instance->facts.row_gram_min = gram.min;
    }
    return true;
}
