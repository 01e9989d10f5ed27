/* What the sparse regression problems share: the weight of their l1 term, the copy of x that carries it, and the
 * weights that their data is generated from. */
#ifndef PROBLEMS_REGRESSION_H
#define PROBLEMS_REGRESSION_H

#include <flagbench/problem.h>

#define L1_WEIGHT_PARAMETERS(Struct)                                                                \
    {FB_FIELD(Struct, share, FB_NONNEGATIVE), .fallback = "0.1", .unless = "lambda",                \
     .help = "the weight of the l1 term over lambda_max, the least weight at which x = 0 is best"}, \
    {                                                                                               \
        FB_FIELD(Struct, lambda, FB_NONNEGATIVE), .help = "that weight itself, in place of share"   \
    }

/* `lambda` is NaN unless it was given. Notes lambda_max. */
double l1_weight(FbProblem *problem, double share, double lambda, double lambda_max);
/* Two blocks that must be equal: the first is a copy with the l1 term, and the second is `x`. */
void split_off_l1(FbProblem *problem, FbBlock x, size_t size, double l1);
/* Standard Gaussian in `nonzeros` entries that are evenly spread, and 0 in the rest. */
double *sparse_weights(FbProblem *problem, size_t size, size_t nonzeros);

#endif
