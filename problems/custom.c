/* The user's own problem, from Matrix Market or CSV files. */
#include "base/error.h"
#include "formats/matrix_file.h"
#include "linalg/vector.h"
#include "model/generator.h"

#include <math.h>

enum { IDENTITY, MINUS_IDENTITY };

typedef struct {
    FbInput A, Q, c, lower, upper;
    double ridge, l1, hinge;
} CustomBlock;

typedef struct {
    FbInput b;
    int split;
    CustomBlock block[FB_MAX_BLOCKS];
} Custom;

static bool is_given(FbInput input) { return input.path || input.choice != FB_UNSET || !isnan(input.number); }

static int block_count(const Custom *p)
{
    int count = 0;
    for (int i = 0; i < FB_MAX_BLOCKS; i++) {
        const CustomBlock *b = &p->block[i];
        if (is_given(b->A) || is_given(b->Q) || is_given(b->c) || is_given(b->lower) || is_given(b->upper) ||
            !isnan(b->ridge) || !isnan(b->l1) || !isnan(b->hinge))
            count = i + 1;
    }
    return count;
}

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Custom *p = parameters;
    const int count = block_count(p);
    bool has_size = p->b.path != NULL;
    for (int i = 0; i == 0 || i < count; i++) {
        if (!is_given(p->block[i].A))
            return fb_refuse(error, "block%d.A is missing", i + 1);
        has_size |= p->block[i].A.path != NULL;
    }
    if (p->split && count > 1)
        return fb_refuse(error, "split = yes is for a problem with one block");
    return has_size || fb_refuse(error, "b or some block's A must be a file, to give the problem its size");
}

/* A row or a column; a number fills the vector; nothing leaves it NULL. A size of 0 is taken from the file. */
static bool load_vector(FbProblem *problem, FbInput input, bool is_bound, size_t *size, double **values, FbError *error)
{
    Arena *arena = problem_arena(problem);
    FbMatrix matrix;
    if (!input.path) {
        *values = isnan(input.number) ? NULL : arena_filled(arena, *size, input.number);
        return !arena->failed;
    }
    if (!matrix_read(input.path, is_bound, arena, &matrix, error))
        return false;
    if (matrix.rows != 1 && matrix.cols != 1)
        return refuse_at(error, input.path, 0, "is %zu by %zu, where one row or one column is needed", matrix.rows,
                         matrix.cols);
    if (*size && matrix.rows * matrix.cols != *size)
        return refuse_at(error, input.path, 0, "has %zu entries, where the size of A calls for %zu",
                         matrix.rows * matrix.cols, *size);
    *size = matrix.rows * matrix.cols;
    *values = matrix_to_dense(arena, &matrix).values;
    return *values != NULL;
}

/* (Q + sign Q')/2 */
static FbMatrix with_transpose(Arena *arena, const FbMatrix *Q, double sign)
{
    Triplets triplets = {0};
    triplets_place(&triplets, Q, 0, 0, false);
    const size_t own = triplets.count;
    triplets_place(&triplets, Q, 0, 0, true);
    for (size_t k = 0; k < triplets.count; k++)
        triplets.entry[k].value *= k < own ? 0.5 : sign / 2;
    return (Q->kind == FB_DENSE ? triplets_finish_fastest : triplets_finish)(&triplets, arena, Q->rows, Q->cols);
}

static bool load_q(FbProblem *problem, const char *path, size_t n, FbMatrix *Q, FbError *error)
{
    Arena scratch = {0};
    FbMatrix given;
    bool ok = matrix_read(path, false, &scratch, &given, error);
    if (ok && (given.rows != n || given.cols != n))
        ok = refuse_at(error, path, 0, "Q is %zu by %zu, but its block has %zu variables", given.rows, given.cols, n);
    if (ok) {
        const FbMatrix skew = with_transpose(&scratch, &given, -1);
        double size = 0, asymmetry = 0;
        ok = !scratch.failed && matrix_abs_sums(&given, &size, &size) && matrix_abs_sums(&skew, &asymmetry, &asymmetry);
        if (ok && asymmetry > 1e-8 * size)
            ok = refuse_at(error, path, 0, "Q is not symmetric; if the file holds one triangle, mark it 'symmetric'");
    }
    if (ok)
        *Q = with_transpose(problem_arena(problem), &given, 1);
    arena_free(&scratch);
    return ok && Q->values;
}

static double or_zero(double value) { return isnan(value) ? 0 : value; }

static bool load_objective(FbProblem *problem, const CustomBlock *given, FbBlock *block, FbError *error)
{
    size_t n = block->A.cols;
    block->ridge = or_zero(given->ridge);
    block->l1 = or_zero(given->l1);
    block->hinge = or_zero(given->hinge);
    if (given->Q.choice == IDENTITY)
        block->Q = fb_identity(n, 1);
    return (!given->Q.path || load_q(problem, given->Q.path, n, &block->Q, error)) &&
           load_vector(problem, given->c, false, &n, &block->c, error) &&
           load_vector(problem, given->lower, true, &n, &block->lower, error) &&
           load_vector(problem, given->upper, true, &n, &block->upper, error);
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Custom *p = parameters;
    size_t rows = 0;
    problem->block_count = block_count(p);
    problem->split = p->split;
    for (int i = 0; i < problem->block_count; i++) {
        const char *path = p->block[i].A.path;
        FbMatrix *A = &problem->block[i].A;
        if (path && !matrix_read(path, false, problem_arena(problem), A, error))
            return false;
        if (path && rows && A->rows != rows)
            return refuse_at(error, path, 0, "has %zu rows, but an earlier block's A has %zu", A->rows, rows);
        rows = path ? A->rows : rows;
    }
    if (!load_vector(problem, p->b, false, &rows, &problem->b, error))
        return false;
    for (int i = 0; i < problem->block_count; i++) {
        if (!p->block[i].A.path)
            problem->block[i].A = fb_identity(rows, p->block[i].A.choice == IDENTITY ? 1 : -1);
        if (!load_objective(problem, &p->block[i], &problem->block[i], error))
            return false;
    }
    return true;
}

#define BLOCK_FIELD(field, accepts)                                                                      \
    .name = "block#." #field, .offset = offsetof(Custom, block[0].field), .stride = sizeof(CustomBlock), \
    .type = (accepts)

static const FbParameter parameters[] = {
    {FB_FIELD(Custom, b, FB_DATA), .help = "the right-hand side: a file or a number; 0 if left out"},
    {BLOCK_FIELD(A, FB_FILE), FB_CHOICES("identity", "-identity"),
     .help = "the block's operator: a file, or one of these"},
    {BLOCK_FIELD(Q, FB_FILE), FB_CHOICES("identity"), .help = "symmetric and positive semidefinite: a file, or this"},
    {BLOCK_FIELD(c, FB_DATA), .help = "the linear term: a file or a number"},
    {BLOCK_FIELD(ridge, FB_NONNEGATIVE), .help = "weight of |x|^2/2"},
    {BLOCK_FIELD(l1, FB_NONNEGATIVE), .help = "weight of |x|_1"},
    {BLOCK_FIELD(hinge, FB_NONNEGATIVE), .help = "weight of the sum of max(x_j, 0)"},
    {BLOCK_FIELD(lower, FB_DATA), .help = "lower bounds: a file or a number"},
    {BLOCK_FIELD(upper, FB_DATA), .help = "upper bounds: a file or a number"},
    FB_SPLIT_PARAMETER(Custom),
    {0},
};

static const FbGenerator custom = {
    .name = "custom",
    .summary = "your own problem, from Matrix Market or CSV files",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Custom),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(custom);
