/* The non-negative quadratic program (3.2) of Xu: minimise x'Qx/2 + c'x subject to [B, I]x = b and x >= 0, with a
 * singular Q = q_scale HH'. As b >= 0, it is feasible. */
#include "random_data.h"

enum { GAUSSIAN, UNIFORM };

typedef struct {
    int m, n, rank, b_matrix, split;
    double q_scale;
} Nnqp;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Nnqp *p = parameters;
    *doubles = dense_footprint(p->m, p->n) + (double)p->n * p->rank;
    return p->m <= p->n || fb_refuse(error, "m = %d is above n = %d, so A = [B, I] does not exist", p->m, p->n);
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Nnqp *p = parameters;
    const size_t m = (size_t)p->m, n = (size_t)p->n;
    FbBlock *block = &problem->block[0];
    problem->block_count = 1;
    problem->split = p->split;
    block->Q = wishart_matrix(problem, n, (size_t)p->rank, p->q_scale, 0);
    block->c = gaussian_vector(problem, n);
    block->lower = fb_allocate(problem, n);
    block->A = fb_dense(problem, m, n);
    problem->b = fb_allocate(problem, m);
    if (!problem->b)
        return false;
    fb_uniform(problem, problem->b, m);
    for (size_t i = 0; i < m; i++) {
        double *row = block->A.values + i * n;
        (p->b_matrix == GAUSSIAN ? fb_gaussian : fb_uniform)(problem, row, n - m);
        row[n - m + i] = 1;
    }
    return true;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Nnqp, m, FB_COUNT), .fallback = "50", .help = "constraints"},
    {FB_FIELD(Nnqp, n, FB_COUNT), .fallback = "1000", .help = "variables"},
    {FB_FIELD(Nnqp, rank, FB_COUNT), .fallback = "n > 100 ? n - 100 : n",
     .help = "columns of H; a low rank can leave the problem unbounded"},
    {FB_FIELD(Nnqp, b_matrix, FB_CHOICE), FB_CHOICES("gaussian", "uniform"), .fallback = "gaussian",
     .help = "the distribution of B"},
    {FB_FIELD(Nnqp, q_scale, FB_POSITIVE), .fallback = "1", .help = "Q = q_scale HH'"},
    FB_SPLIT_PARAMETER(Nnqp),
    {0},
};

static const FbGenerator nnqp = {
    .name = "nnqp",
    .summary = "random non-negative quadratic program with a singular Q, Xu (3.2)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Nnqp),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(nnqp);
