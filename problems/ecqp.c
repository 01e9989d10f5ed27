/* The equality-constrained quadratic program (3.1) of Xu: minimise x'Qx/2 + c'x subject to Ax = b, all Gaussian.
 * The paper does not say how Q is made positive definite; here Q = HH' + I. */
#include "random_data.h"

#include <flagbench/data.h>
#include <math.h>

typedef struct {
    int m, n, split;
    double condition;
} Ecqp;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Ecqp *p = parameters;
    *doubles = dense_footprint(p->m, p->n);
    if (p->m > p->n)
        return fb_refuse(error, "m = %d is above n = %d, which makes the problem infeasible", p->m, p->n);
    return !(p->condition < 1) || fb_refuse(error, "condition must be at least 1, not %g", p->condition);
}

/* The eigenvectors of a Wishart matrix are a uniformly random rotation. */
static FbMatrix conditioned_matrix(FbProblem *problem, size_t n, double condition, FbError *error)
{
    FbMatrix root = wishart_matrix(problem, n, n, 1, 0), Q = fb_dense(problem, n, n);
    if (!Q.values || !fb_matrix_eigendecompose(&root, Q.values)) {
        fb_fail(error, "Q could not be made; memory may have run out");
        return (FbMatrix){0};
    }
    for (size_t k = 0; k < n; k++)
        fb_vector_scale(root.values + k * n, pow(condition, n > 1 ? 0.5 * (double)k / (double)(n - 1) : 0), n);
    fb_matrix_gram(&root, true, 1, &Q);
    return Q;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Ecqp *p = parameters;
    const size_t m = (size_t)p->m, n = (size_t)p->n;
    FbBlock *block = &problem->block[0];
    problem->block_count = 1;
    problem->split = p->split;
    block->A = gaussian_matrix(problem, m, n);
    problem->b = gaussian_vector(problem, m);
    block->c = gaussian_vector(problem, n);
    block->Q =
        isnan(p->condition) ? wishart_matrix(problem, n, n, 1, 1) : conditioned_matrix(problem, n, p->condition, error);
    return block->Q.values != NULL;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Ecqp, m, FB_COUNT), .fallback = "20", .help = "constraints"},
    {FB_FIELD(Ecqp, n, FB_COUNT), .fallback = "500", .help = "variables"},
    {FB_FIELD(Ecqp, condition, FB_POSITIVE), .most = 1e12,
     .help = "if given, Q is a random rotation of eigenvalues log-spaced from 1 to this"},
    FB_SPLIT_PARAMETER(Ecqp),
    {0},
};

static const FbGenerator ecqp = {
    .name = "ecqp",
    .summary = "random equality-constrained quadratic program, Xu (3.1)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Ecqp),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(ecqp);
