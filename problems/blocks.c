/* Random problems with several blocks and a smooth last one, built around a saddle point so that one exists.
 * The first block is an l1 term or linear; the others are quadratic, and singular unless they are strongly convex. */
#include "random_data.h"

#include <flagbench/data.h>
#include <math.h>

enum { FIRST_L1, FIRST_LINEAR };
enum { STRONG_NONE, STRONG_LAST, STRONG_ALL };

typedef struct {
    int count, m, size, last_size, first, strong;
    double ridge;
} Blocks;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Blocks *p = parameters;
    *doubles = dense_footprint(p->m, (p->count - 1.0) * p->size + p->last_size);
    if (p->first == FIRST_LINEAR && p->strong == STRONG_ALL)
        return fb_refuse(error, "a linear first block cannot be strongly convex");
    return p->count >= 2 || fb_refuse(error, "count must be at least 2");
}

/* Draws x_i, adds A_i x_i to b, and sets c so that 0 is a subgradient of the Lagrangian at (x, y). */
static bool plant(FbProblem *problem, FbBlock *block, const double *y)
{
    const size_t m = block->A.rows, n = block->A.cols;
    double *x = gaussian_vector(problem, n), *subgradient = fb_allocate(problem, n),
           *product = fb_allocate(problem, m + n);
    block->c = fb_allocate(problem, n);
    if (!block->c)
        return false;
    fb_uniform(problem, subgradient, n);
    for (size_t j = 0; block->l1 > 0 && j < n; j++) {
        x[j] = j % 2 ? 0 : x[j];
        subgradient[j] = x[j] != 0 ? copysign(1, x[j]) : subgradient[j] - 0.5;
    }
    fb_matrix_apply(&block->A, x, product);
    fb_vector_add(problem->b, 1, product, m);

    fb_matrix_apply_adjoint(&block->A, y, block->c);
    fb_vector_add(block->c, block->l1, subgradient, n);
    fb_vector_add(block->c, block->ridge, x, n);
    if (block->Q.kind != FB_ZERO) {
        fb_matrix_apply(&block->Q, x, product);
        fb_vector_add(block->c, 1, product, n);
    }
    fb_vector_scale(block->c, -1, n);
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Blocks *p = parameters;
    const size_t m = (size_t)p->m;
    const double *y = gaussian_vector(problem, m);
    problem->b = fb_allocate(problem, m);
    problem->block_count = p->count;
    for (int i = 0; i < p->count; i++) {
        const bool last = i == p->count - 1;
        const size_t n = (size_t)(last ? p->last_size : p->size), rank = n - n / 4;
        FbBlock *block = &problem->block[i];
        block->A = gaussian_matrix(problem, m, n);
        if (i > 0)
            block->Q = wishart_matrix(problem, n, rank, 1 / (double)n, 0);
        block->l1 = i == 0 && p->first == FIRST_L1 ? 1 : 0;
        block->ridge = p->strong == STRONG_ALL || (p->strong == STRONG_LAST && last) ? p->ridge : 0;
        if (!block->A.values)
            return false;
        fb_vector_scale(block->A.values, 1 / sqrt((double)(m + n)), m * n);
        if (!plant(problem, block, y))
            return false;
    }
    return true;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Blocks, count, FB_COUNT), .fallback = "3", .most = FB_MAX_BLOCKS, .help = "blocks"},
    {FB_FIELD(Blocks, m, FB_COUNT), .fallback = "20", .help = "constraints"},
    {FB_FIELD(Blocks, size, FB_COUNT), .fallback = "ceil(m/2)", .help = "variables in each block but the last"},
    {FB_FIELD(Blocks, last_size, FB_COUNT), .fallback = "2*m",
     .help = "variables in the last block; falling schedules need at least m"},
    {FB_FIELD(Blocks, first, FB_CHOICE), FB_CHOICES("l1", "linear"), .fallback = "l1",
     .help = "the first block's objective"},
    {FB_FIELD(Blocks, strong, FB_CHOICE), FB_CHOICES("none", "last", "all"), .fallback = "last",
     .help = "which blocks get a ridge term"},
    {FB_FIELD(Blocks, ridge, FB_POSITIVE), .fallback = "1", .help = "its weight"},
    {0},
};

static const FbGenerator blocks = {
    .name = "blocks",
    .summary = "random problem with two or more blocks and a smooth last one",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Blocks),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(blocks);
