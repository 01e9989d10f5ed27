/* Three scalar blocks with no objective, on which plain ADMM diverges by a factor of 1.0278 an iteration for any
 * penalty (Chen, He, Ye and Yuan). It is translated so that the solution is (1, 1, 1) and the start is not. */
#include <flagbench/problem.h>

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    static const double columns[3][3] = {{1, 1, 1}, {1, 1, 2}, {1, 2, 2}};
    problem->block_count = 3;
    problem->b = fb_allocate(problem, 3);
    for (int i = 0; i < 3; i++) {
        const FbMatrix A = problem->block[i].A = fb_dense(problem, 3, 1);
        if (!A.values)
            return false;
        for (int row = 0; row < 3; row++) {
            A.values[row] = columns[i][row];
            problem->b[row] += columns[i][row];
        }
    }
    return true;
}

static const FbGenerator counterexample = {
    .name = "counterexample",
    .summary = "three blocks on which plain ADMM diverges (Chen, He, Ye and Yuan)",
    .revision = 1,
    .build = build,
};
FB_REGISTER_GENERATOR(counterexample);
