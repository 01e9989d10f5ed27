#include "regression.h"

#include <math.h>

double l1_weight(FbProblem *problem, double share, double lambda, double lambda_max)
{
    fb_note(problem, "lambda_max", lambda_max);
    return isnan(lambda) ? share * lambda_max : lambda;
}

void split_off_l1(FbProblem *problem, FbBlock x, size_t size, double l1)
{
    x.A = fb_identity(size, 1);
    problem->block_count = 2;
    problem->block[0] = (FbBlock){.A = fb_identity(size, -1), .l1 = l1};
    problem->block[1] = x;
}

double *sparse_weights(FbProblem *problem, size_t size, size_t nonzeros)
{
    double *weights = fb_allocate(problem, size);
    for (size_t k = 0; weights && k < nonzeros; k++)
        fb_gaussian(problem, weights + k * size / nonzeros, 1);
    return weights;
}
