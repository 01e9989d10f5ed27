/* A whole method and a problem, through the public interface alone. SCALE lets a test rebuild it with other numbers,
 * and UNCERTIFIED gives it a reference that fails. */
#include <flagbench/method.h>

#ifndef UNCERTIFIED
#define UNCERTIFIED 0
#endif
#ifndef SCALE
#define SCALE 1
#endif

typedef struct {
    double beta;
} Multipliers;

static bool configure(void *state, FbSetup *setup) { return fb_needs_blocks(setup, 1, 1); }

static void step(void *state, FbRun *run)
{
    const double beta = SCALE * ((const Multipliers *)state)->beta;
    fb_exact(run, run->x, 0, (FbStep){.beta = beta});
    fb_ascend(run, beta);
}

static const FbParameter method_parameters[] = {
    {FB_FIELD(Multipliers, beta, FB_POSITIVE), .fallback = "2", .help = "the penalty"}, {0}};
static const FbMethod multipliers = {.name = "multipliers",
                                     .parameters = method_parameters,
                                     .size = sizeof(Multipliers),
                                     .configure = configure,
                                     .step = step};
FB_REGISTER_METHOD(multipliers);

typedef struct {
    int n;
} Simplex;

/* minimise |x|^2/2 subject to sum x = 1, whose optimum is 1/(2n). */
static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const size_t n = (size_t)((const Simplex *)parameters)->n;
    problem->block_count = 1;
    problem->block[0] = (FbBlock){.A = fb_dense(problem, 1, n), .ridge = 1};
    problem->b = fb_allocate(problem, 1);
    if (!problem->b)
        return false;
    problem->b[0] = 1;
    for (size_t j = 0; j < n; j++)
        problem->block[0].A.values[j] = 1;
    return true;
}

static bool failing_reference(FbProblem *problem, FbSaddle *saddle)
{
    saddle->residual = 1;
    return true;
}

static const FbParameter problem_parameters[] = {{FB_FIELD(Simplex, n, FB_COUNT), .fallback = "4"}, {0}};
static const FbGenerator simplex = {.name = "simplex",
                                    .parameters = problem_parameters,
                                    .size = sizeof(Simplex),
                                    .build = build,
                                    .reference = UNCERTIFIED ? failing_reference : NULL};
FB_REGISTER_GENERATOR(simplex);
