#include "hard_problems.h"

#include "base/text.h"
#include "linalg/vector.h"
#include "named_problems.h"

const char *const family_names[FAMILY_COUNT] = {"plain",  "badly scaled", "dependent rows",
                                                "images", "stacked",      "named terms"};

Family family_for_seed(unsigned long seed)
{
    static const Family turns[] = {FAMILY_PLAIN,     FAMILY_PLAIN, FAMILY_PLAIN,   FAMILY_SCALED, FAMILY_SCALED,
                                   FAMILY_DEPENDENT, FAMILY_IMAGE, FAMILY_STACKED, FAMILY_NAMED};
    return turns[seed % COUNT_OF(turns)];
}

typedef struct {
    Family family;
    int blocks;
} Shape;

double *spread(Arena *arena, size_t count, double decades)
{
    double *factors = arena_doubles(arena, count);
    require(factors);
    for (size_t k = 0; k < count; k++)
        factors[k] = pow(10, uniform(-decades / 2, decades / 2));
    return factors;
}

double *divided(Arena *arena, const double *values, const double *by, size_t count)
{
    double *quotients = values ? arena_doubles(arena, count) : NULL;
    for (size_t k = 0; quotients && k < count; k++)
        quotients[k] = values[k] / by[k];
    return quotients;
}

void change_units(Arena *arena, FbBlock *block, const double *row, const double *column, double cost)
{
    const size_t n = block->A.cols;
    block->A = block->A.kind == FB_SPARSE ? block->A : matrix_to_dense(arena, &block->A);
    matrix_scale(&block->A, row, column);
    if (block->Q.kind != FB_ZERO || block->ridge > 0) {
        block->Q = block->Q.kind == FB_ZERO ? matrix_dense(arena, n, n) : block->Q;
        for (size_t j = 0; j < n; j++)
            block->Q.values[j * n + j] += block->ridge;
        matrix_scale(&block->Q, column, column);
        vector_scale(block->Q.values, cost, n * n);
        block->ridge = 0;
    }
    for (size_t j = 0; j < n; j++)
        block->c[j] *= cost * column[j];
    block->l1 *= cost;
    block->hinge *= cost;
    block->l1_factor = block->hinge_factor = (double *)column;
    block->lower = divided(arena, block->lower, column, n);
    block->upper = divided(arena, block->upper, column, n);
}

/* A variable that its cost holds at a bound: a penalty, as modellers write one. */
static void add_penalty(FbBlock *block, double decades)
{
    const size_t j = whole(0, block->A.cols - 1);
    if (block->lower)
        block->c[j] += (1 + fabs(block->c[j])) * pow(10, uniform(0, decades));
}

static void scale_badly(FbProblem *problem, Arena *arena, double decades)
{
    const size_t m = problem->block[0].A.rows;
    const double *row = spread(arena, m, chance(0.8) ? decades : 0), cost = *spread(arena, 1, decades);
    const bool scales_columns = chance(0.8);
    for (size_t i = 0; i < m; i++)
        problem->b[i] *= row[i];
    for (FbBlock *block = problem->block; block < problem->block + problem->block_count; block++) {
        change_units(arena, block, row, spread(arena, block->A.cols, scales_columns ? decades : 0), cost);
        if (chance(0.3))
            add_penalty(block, decades);
    }
}

/* The last row becomes a copy of the first, a combination of two, or nearly a copy. */
static void make_rows_dependent(FbProblem *problem, Arena *arena)
{
    const size_t m = problem->block[0].A.rows;
    const double second = m > 2 && chance(0.5) ? uniform(-1, 1) : 0, own = chance(0.3) ? log_uniform(1e-9, 1e-3) : 0;
    for (FbBlock *block = problem->block; m > 1 && block < problem->block + problem->block_count; block++) {
        block->A = matrix_to_dense(arena, &block->A);
        const size_t n = block->A.cols;
        double *a = block->A.values;
        for (size_t j = 0; j < n; j++)
            a[(m - 1) * n + j] = a[j] + second * a[n + j] + own * a[(m - 1) * n + j];
    }
}

static FbMatrix operator_of(Family family, Arena *arena)
{
    if (family == FAMILY_IMAGE)
        return fb_differences(whole(2, 3), whole(1, 3));
    const FbMatrix top = random_matrix(arena, chance(0.5) ? FB_DENSE : FB_SPARSE, whole(1, 3), whole(1, 5), 0.8);
    return fb_stack_identity(top, chance(0.5) ? 1 : log_uniform(1e-3, 1e3));
}

/* The operator on the last block, beside identities. */
static void describe_structured(FbProblem *problem, Arena *arena, const Shape *shape)
{
    const FbMatrix A = operator_of(shape->family, arena);
    const double cost = chance(0.5) ? 1 : log_uniform(1e-6, 1e6);
    problem->block_count = shape->blocks;
    for (int i = 0; i < shape->blocks; i++) {
        FbBlock *block = &problem->block[i];
        const bool last = i == shape->blocks - 1;
        block->A = last ? A : fb_identity(A.rows, -1);
        block->ridge = chance(last ? 0.8 : 0.2) ? cost * log_uniform(0.1, 10) : 0;
        block->l1 = chance(last ? 0.2 : 0.8) ? cost * log_uniform(0.05, 2) : 0;
        block->lower = chance(0.15) ? arena_filled(arena, block->A.cols, uniform(-0.8, 0.2)) : NULL;
        if (last && chance(0.25))
            block->Q = random_gram(arena, FB_DENSE, A.cols, whole(1, A.cols + 1), 1);
    }
}

static void describe(FbProblem *problem, Arena *arena, const void *context)
{
    const Shape *shape = context;
    if (shape->family == FAMILY_IMAGE || shape->family == FAMILY_STACKED)
        describe_structured(problem, arena, shape);
    else
        draw_blocks(problem, arena, shape->blocks);
    if (shape->family == FAMILY_DEPENDENT)
        make_rows_dependent(problem, arena);
    plant_saddle(problem, arena);
    if (shape->family == FAMILY_SCALED)
        scale_badly(problem, arena, uniform(8, 12));
    else if (shape->family == FAMILY_DEPENDENT && chance(0.3))
        scale_badly(problem, arena, uniform(0, 8));
}

Instance *family_instance(Family family, int blocks, FbError *error)
{
    if (family == FAMILY_NAMED) {
        NamedShape shape = {blocks, chance(0.3) ? uniform(0, 10) : 0};
        shape.derivatives = chance(0.8);
        return instance_from(describe_named, &shape, true, error);
    }
    return instance_from(describe, &(Shape){family, blocks}, true, error);
}
