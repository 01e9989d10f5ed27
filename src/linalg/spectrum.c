#include "linalg/spectrum.h"

#include "linalg/cholesky.h"
#include "linalg/vector.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

/* Beyond this order a sparse matrix is never made dense. */
enum { LARGEST_DENSE_ORDER = 1200, MOST_BISECTIONS = 40, POWER_STEPS = 40 };
static const double BISECTION_FLOPS = 2e10, FLOPS_OF_ROW = 2e4; /* the second is for all but arithmetic */

Range range_of(const double *values, size_t n)
{
    Range range = {INFINITY, -INFINITY};
    for (size_t i = 0; i < n; i++)
        range = (Range){fmin(range.min, values[i]), fmax(range.max, values[i])};
    return range;
}

typedef struct {
    double *diagonal;
    size_t previous_row;
    bool is_diagonal;
} DiagonalSearch;

static void note_symmetric_entry(void *context, size_t row, size_t col, double value)
{
    DiagonalSearch *search = context;
    search->is_diagonal &= row == col;
    search->diagonal[col] += row == col ? value : 0;
}

static void note_gram_entry(void *context, size_t row, size_t col, double value)
{
    DiagonalSearch *search = context;
    search->is_diagonal &= row != search->previous_row;
    search->previous_row = row;
    search->diagonal[col] += value * value;
}

static double *search_diagonal(Arena *arena, const FbMatrix *A, EntryVisitor *visit)
{
    DiagonalSearch search = {arena_doubles(arena, A->cols), A->rows, true};
    if (search.diagonal)
        matrix_visit(A, visit, &search);
    return search.is_diagonal ? search.diagonal : NULL;
}

double *diagonal_of_symmetric(Arena *arena, const FbMatrix *Q)
{
    return search_diagonal(arena, Q, note_symmetric_entry);
}

double *diagonal_of_gram(Arena *arena, const FbMatrix *A)
{
    return A->kind == FB_DIFFERENCES ? NULL : search_diagonal(arena, A, note_gram_entry);
}

bool eigendecompose(FbMatrix *symmetric, double *eigenvalues)
{
    const int n = (int)symmetric->rows;
    return n == 0 || LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', n, symmetric->values, n, eigenvalues) == 0;
}

void dense_gram(const FbMatrix *H, bool of_columns, double scale, FbMatrix *out)
{
    const size_t n = out->rows;
    cblas_dsyrk(CblasRowMajor, CblasUpper, of_columns ? CblasTrans : CblasNoTrans, (int)n,
                (int)(of_columns ? H->rows : H->cols), scale, H->values, (int)H->cols, 0, out->values, (int)n);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            out->values[i * n + j] = out->values[j * n + i];
}

/* Destroys the matrix. */
static bool dense_range(Arena *scratch, FbMatrix *symmetric, Range *range)
{
    const int n = (int)symmetric->rows;
    double *eigenvalues = arena_doubles(scratch, symmetric->rows);
    if (!eigenvalues || LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'N', 'L', n, symmetric->values, n, eigenvalues) != 0)
        return false;
    *range = (Range){eigenvalues[0], eigenvalues[n - 1]};
    if (fabs(range->min) <= 4 * n * DBL_EPSILON * range->max)
        range->min = 0;
    return true;
}

/* Moves `safe` towards `unsafe`, keeping sign (theta I - S) positive definite at theta = safe. Both have one sign. */
static double bisect(Cholesky *cholesky, size_t order, double sign, double safe, double unsafe)
{
    const double affordable =
        fmin(MOST_BISECTIONS, BISECTION_FLOPS / (cholesky_flops(cholesky) + FLOPS_OF_ROW * (double)order));
    for (int step = 1; step <= affordable && fabs(safe - unsafe) > 1e-7 * fabs(safe); step++) {
        const double middle = copysign(sqrt(safe * unsafe), safe);
        *(cholesky_is_definite(cholesky, -sign, sign * middle) ? &safe : &unsafe) = middle;
    }
    return safe;
}

/* Power iteration, which approaches the largest eigenvalue in size from below. */
static double norm_from_below(Arena *scratch, const FbMatrix *S)
{
    double *x = arena_doubles(scratch, S->rows), *next = arena_doubles(scratch, S->rows), norm = 0;
    for (size_t j = 0; next && j < S->rows; j++)
        x[j] = sin((double)j * (double)j + 1);
    for (int step = 0; next && step < POWER_STEPS; step++) {
        vector_scale(x, 1 / vector_norm(x, S->rows), S->rows);
        matrix_apply(S, x, next);
        vector_copy(x, next, S->rows);
        norm = vector_norm(x, S->rows);
    }
    return norm;
}

static bool sparse_range(Arena *scratch, const FbMatrix *S, double norm_bound, bool wants_min, Range *range)
{
    Cholesky *cholesky = cholesky_analyze(scratch, S, CHOLESKY_DEFINITE);
    if (!cholesky)
        return false;
    const double rounding = 1e-11 * norm_bound;
    range->max = fmin(norm_bound,
                      bisect(cholesky, S->rows, 1, norm_bound, fmax(norm_from_below(scratch, S), rounding)) + rounding);
    range->min = 0;
    if (!wants_min)
        return true;
    if (cholesky_is_definite(cholesky, 1, -2 * rounding))
        range->min = bisect(cholesky, S->rows, -1, 2 * rounding, range->max) - rounding;
    else if (!cholesky_is_definite(cholesky, 1, rounding))
        range->min = bisect(cholesky, S->rows, -1, -norm_bound, -rounding);
    return true;
}

static bool symmetric_range(Arena *scratch, const FbMatrix *Q, Range *range)
{
    const double *diagonal = diagonal_of_symmetric(scratch, Q);
    if (diagonal) {
        *range = range_of(diagonal, Q->rows);
        return true;
    }
    if (Q->kind == FB_DENSE || Q->rows <= LARGEST_DENSE_ORDER) {
        FbMatrix dense = matrix_to_dense(scratch, Q);
        return dense_range(scratch, &dense, range);
    }
    double gershgorin = 0;
    return matrix_abs_sums(Q, &gershgorin, &gershgorin) && sparse_range(scratch, Q, gershgorin, true, range);
}

bool spectrum_of_symmetric(const FbMatrix *Q, Range *range)
{
    Arena scratch = {0};
    *range = (Range){0, Q->kind == FB_IDENTITY ? Q->scale : 0};
    range->min = range->max;
    const bool ok = Q->kind == FB_ZERO || Q->kind == FB_IDENTITY || symmetric_range(&scratch, Q, range);
    arena_free(&scratch);
    return ok;
}

/* The largest eigenvalue of the periodic second difference on n points. */
static double cycle_eigenvalue(size_t n) { return n % 2 ? 2 + 2 * cos(M_PI / (double)n) : 4; }

/* The Gram matrix of a sparse A on its shorter side. */
static FbMatrix small_sparse_gram(Arena *scratch, const FbMatrix *A)
{
    Triplets triplets = {0};
    const bool wide = A->rows < A->cols;
    triplets_place(&triplets, A, 0, 0, wide);
    const FbMatrix tall = triplets_finish(&triplets, scratch, wide ? A->cols : A->rows, wide ? A->rows : A->cols);
    const FbMatrix gram = matrix_dense(scratch, tall.cols, tall.cols);
    for (size_t i = 0; gram.values && i < tall.rows; i++)
        for (int k = tall.row_start[i]; k < tall.row_start[i + 1]; k++)
            for (int l = tall.row_start[i]; l < tall.row_start[i + 1]; l++)
                gram.values[(size_t)tall.column[k] * tall.cols + (size_t)tall.column[l]] +=
                    tall.values[k] * tall.values[l];
    return gram;
}

/* [0 A; A' 0] has the eigenvalues +-sigma, and unlike AA' it stays sparse when A has a dense column. */
static bool large_sparse_norm(Arena *scratch, const FbMatrix *A, Range *range)
{
    Triplets triplets = {0};
    triplets_place(&triplets, A, 0, A->rows, false);
    triplets_place(&triplets, A, A->rows, 0, true);
    const FbMatrix augmented = triplets_finish(&triplets, scratch, A->rows + A->cols, A->rows + A->cols);
    double row_sum = 0, column_sum = 0;
    if (scratch->failed || !matrix_abs_sums(A, &row_sum, &column_sum) ||
        !sparse_range(scratch, &augmented, sqrt(row_sum * column_sum), false, range))
        return false;
    range->max *= range->max;
    return true;
}

static bool head_gram_range(Arena *scratch, const FbMatrix *A, Range *range)
{
    const size_t order = A->rows < A->cols ? A->rows : A->cols;
    if (A->kind == FB_ZERO || A->kind == FB_IDENTITY) {
        *range = (Range){A->scale * A->scale, A->scale * A->scale};
        return true;
    }
    if (A->kind == FB_DIFFERENCES) {
        *range = (Range){0, cycle_eigenvalue(A->width) + cycle_eigenvalue(A->cols / A->width)};
        return true;
    }
    if (A->kind == FB_SPARSE && order > LARGEST_DENSE_ORDER) {
        const double *diagonal = diagonal_of_gram(scratch, A);
        if (diagonal)
            *range = range_of(diagonal, A->cols);
        return diagonal || large_sparse_norm(scratch, A, range);
    }
    FbMatrix gram = A->kind == FB_SPARSE ? small_sparse_gram(scratch, A) : matrix_dense(scratch, order, order);
    if (A->kind == FB_DENSE && gram.values)
        dense_gram(A, A->cols < A->rows, 1, &gram);
    return dense_range(scratch, &gram, range);
}

bool spectrum_of_row_gram(const FbMatrix *A, Range *range)
{
    Arena scratch = {0};
    const FbMatrix head = matrix_head(A);
    const bool ok = head_gram_range(&scratch, &head, range);
    arena_free(&scratch);
    range->max += A->tail * A->tail;
    if (A->rows > A->cols || range->min < 0)
        range->min = 0;
    return ok;
}
