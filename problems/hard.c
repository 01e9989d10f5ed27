/* Ouyang and Xu's instance, on which no first-order method is fast for its first k iterations.
 *
 * B is 2k by 2k with B[i][2k+1-i] = 1 and B[i][2k-i] = -1, counting from 1. Then A = B/2, b = 1/2, Q = B'B/4 and
 * c = -e_2k/2, which gives x*_i = i and the optimum -3k/4. A method whose iterates lie in the span of its earlier
 * gradients and A'(Ax - b) has, for N <= k, a feasibility of at least sqrt(3) |x*|/(4 sqrt(2) (k + 1)). */
#include "linalg/matrix.h"
#include "linalg/vector.h"
#include "model/generator.h"

#include <math.h>

typedef struct {
    int k, strong, split;
} Hard;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Hard *p = parameters;
    *doubles = 800.0 * p->k;
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Hard *p = parameters;
    const size_t n = 2 * (size_t)p->k;
    Triplets a = {0}, q = {0};
    for (size_t j = 0; j < n; j++) {
        triplets_add(&a, n - 1 - j, j, 0.5);
        triplets_add(&q, j, j, 0.25);
        if (j == 0)
            continue;
        triplets_add(&a, n - 1 - j, j - 1, -0.5);
        triplets_add(&q, j - 1, j - 1, 0.25);
        triplets_add(&q, j, j - 1, -0.25);
        triplets_add(&q, j - 1, j, -0.25);
    }
    const FbMatrix A = triplets_finish(&a, problem_arena(problem), n, n),
                   Q = triplets_finish(&q, problem_arena(problem), n, n);
    double *c = fb_allocate(problem, n);
    problem->b = fb_allocate(problem, n);
    if (!problem->b)
        return false;
    c[n - 1] = -0.5;
    vector_fill(problem->b, 0.5, n);
    problem->block_count = 1;
    problem->split = p->split;
    problem->block[0] = p->strong ? (FbBlock){.A = A, .ridge = 1} : (FbBlock){.A = A, .Q = Q, .c = c};

    const double size = (double)n, x_norm = sqrt(size * (size + 1) * (2 * size + 1) / 6);
    if (!p->split)
        fb_note(problem, "feasibility_lower_bound", sqrt(3) * x_norm / (4 * sqrt(2) * (p->k + 1)));
    return true;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Hard, k, FB_COUNT), .fallback = "100", .help = "the horizon at which it is hard; it has 2k variables"},
    {FB_FIELD(Hard, strong, FB_SWITCH), .fallback = "no", .help = "make the objective |x|^2/2"},
    FB_SPLIT_PARAMETER(Hard),
    {0},
};

static const FbGenerator hard = {
    .name = "hard",
    .summary = "the instance behind Ouyang and Xu's lower bound",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Hard),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(hard);
