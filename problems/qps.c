/* A quadratic or linear program from a QPS or MPS file. An inequality l <= a'x <= u becomes a'x - s = 0 with a slack
 * variable l <= s <= u. */
#include "formats/mps.h"
#include "linalg/equilibrate.h"
#include "linalg/vector.h"
#include "model/generator.h"

#include <math.h>

typedef struct {
    FbInput file;
    int scale, split;
} Qps;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Qps *p = parameters;
    return p->file.path || fb_refuse(error, "`file` must name a QPS or MPS file");
}

static bool add_slacks(const QuadraticProgram *program, FbProblem *problem)
{
    /* A program without constraints gets s = 0, since every method here needs a row. */
    const size_t n = program->A.cols, m = program->A.rows ? program->A.rows : 1;
    FbBlock *block = &problem->block[0];
    *block = (FbBlock){.c = fb_allocate(problem, n + m),
                       .lower = fb_allocate(problem, n + m),
                       .upper = fb_allocate(problem, n + m),
                       .constant = program->constant};
    problem->b = fb_allocate(problem, m);
    if (!problem->b)
        return false;
    vector_copy(block->c, program->c, n);
    vector_copy(block->lower, program->lower, n);
    vector_copy(block->upper, program->upper, n);

    Triplets a = {0}, q = {0};
    triplets_place(&a, &program->A, 0, 0, false);
    triplets_place(&q, &program->Q, 0, 0, false);
    const bool unconstrained = a.count == 0;
    size_t size = n;
    for (size_t i = 0; i < m; i++) {
        const double lower = program->A.rows ? program->row_lower[i] : -INFINITY,
                     upper = program->A.rows ? program->row_upper[i] : INFINITY;
        if (lower == upper && !unconstrained) {
            problem->b[i] = lower;
            continue;
        }
        triplets_add(&a, i, size, -1);
        block->lower[size] = lower;
        block->upper[size++] = upper;
    }
    block->A = triplets_finish(&a, problem_arena(problem), m, size);
    if (q.count > 0)
        block->Q = triplets_finish(&q, problem_arena(problem), size, size);
    return !problem_arena(problem)->failed;
}

/* The optimal value stays; feasibility and distance are then those of the scaled problem. */
static bool rescale(FbProblem *problem)
{
    FbBlock *block = &problem->block[0];
    double *rows = fb_allocate(problem, block->A.rows), *columns = fb_allocate(problem, block->A.cols);
    if (!columns || !equilibrate(&block->Q, &block->A, NULL, rows, columns))
        return false;
    for (size_t i = 0; i < block->A.rows; i++)
        problem->b[i] *= rows[i];
    for (size_t j = 0; j < block->A.cols; j++) {
        block->c[j] *= columns[j];
        block->lower[j] /= columns[j];
        block->upper[j] /= columns[j];
    }
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Qps *p = parameters;
    Arena scratch = {0};
    TextFile file;
    QuadraticProgram program;
    const bool ok = text_file_read(&file, &scratch, p->file.path, error) &&
                    mps_parse(&file, &scratch, &program, error) && add_slacks(&program, problem) &&
                    (!p->scale || rescale(problem));
    if (ok && program.negated)
        fb_note(problem, "objective_sign", -1);
    problem->block_count = 1;
    problem->split = p->split;
    arena_free(&scratch);
    return ok;
}

static const char *const extensions[] = {".qps", ".mps", ".sif", NULL};

static const FbParameter parameters[] = {
    {FB_FIELD(Qps, file, FB_FILE),
     .help = "a QPS or MPS file, fixed or free, perhaps gzipped; a list, a pattern or a folder sweeps",
     .extensions = extensions},
    {FB_FIELD(Qps, scale, FB_SWITCH), .fallback = "no", .help = "equilibrate rows and columns first"},
    FB_SPLIT_PARAMETER(Qps),
    {0},
};

static const FbGenerator qps = {
    .name = "qps",
    .summary = "a quadratic or linear program from a QPS or MPS file",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Qps),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(qps);
