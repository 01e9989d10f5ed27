/* Entries row after row, multiplied by BLAS. */
#include "linalg/operators/operators.h"
#include "linalg/vector.h"

#include <cblas.h>

FbMatrix matrix_dense(Arena *arena, size_t rows, size_t cols)
{
    return (FbMatrix){
        .kind = FB_DENSE, .rows = rows, .cols = cols, .values = arena_array(arena, rows, cols * sizeof(double))};
}

static void multiply(const FbMatrix *A, bool adjoint, const double *x, double *out)
{
    if (A->rows == 0 || A->cols == 0) /* BLAS would leave `out` as it is */
        vector_fill(out, 0, adjoint ? A->cols : A->rows);
    else
        cblas_dgemv(CblasRowMajor, adjoint ? CblasTrans : CblasNoTrans, (int)A->rows, (int)A->cols, 1, A->values,
                    (int)A->cols, x, 1, 0, out, 1);
}

static void apply(const FbMatrix *A, const double *x, double *out) { multiply(A, false, x, out); }

static void apply_adjoint(const FbMatrix *A, const double *y, double *out) { multiply(A, true, y, out); }

static void visit_entries(const FbMatrix *A, FbEntryVisitor *visit, void *context)
{
    for (size_t i = 0; i < A->rows; i++)
        for (size_t j = 0; j < A->cols; j++)
            if (A->values[i * A->cols + j] != 0)
                visit(context, i, j, A->values[i * A->cols + j]);
}

const FbOperator dense_operator = {.apply = apply, .apply_adjoint = apply_adjoint, .visit = visit_entries};
