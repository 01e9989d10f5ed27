#include "linalg/matrix.h"

#include "linalg/simd.h"
#include "linalg/vector.h"

#include <cblas.h>
#include <math.h>

FbMatrix fb_identity(size_t size, double scale)
{
    return (FbMatrix){.kind = FB_IDENTITY, .rows = size, .cols = size, .scale = scale};
}

FbMatrix fb_differences(size_t width, size_t height)
{
    return (FbMatrix){.kind = FB_DIFFERENCES, .rows = 2 * width * height, .cols = width * height, .width = width};
}

FbMatrix fb_stack_identity(FbMatrix top, double scale)
{
    top.rows += top.cols;
    top.tail = scale;
    return top;
}

FbMatrix matrix_zero(size_t rows, size_t cols) { return (FbMatrix){.kind = FB_ZERO, .rows = rows, .cols = cols}; }

FbMatrix matrix_dense(Arena *arena, size_t rows, size_t cols)
{
    return (FbMatrix){
        .kind = FB_DENSE, .rows = rows, .cols = cols, .values = arena_array(arena, rows, cols * sizeof(double))};
}

FbMatrix matrix_head(const FbMatrix *A)
{
    FbMatrix head = *A;
    head.rows -= A->tail != 0 ? A->cols : 0;
    head.tail = 0;
    return head;
}

void matrix_add_stencil(const FbMatrix *D, bool adjoint, double weight, const double *x, Pass *pass)
{
    const Pass term = {.stencil = {1, x}, .adjoint = adjoint, .width = D->width, .height = D->cols / D->width};
    if (weight != 0)
        pass_merge(pass, weight, &term);
}

static void sparse_apply(const FbMatrix *A, const double *x, double *out)
{
    for (size_t i = 0; i < A->rows; i++) {
        double sum = 0;
        for (int k = A->row_start[i]; k < A->row_start[i + 1]; k++)
            sum += A->values[k] * x[A->column[k]];
        out[i] = sum;
    }
}

static void sparse_apply_adjoint(const FbMatrix *A, const double *y, double *out)
{
    vector_fill(out, 0, A->cols);
    for (size_t i = 0; i < A->rows; i++)
        for (int k = A->row_start[i]; k < A->row_start[i + 1]; k++)
            out[A->column[k]] += A->values[k] * y[i];
}

static void apply_head(const FbMatrix *A, bool adjoint, const double *x, double *out)
{
    Pass pass = {.size = adjoint ? A->cols : A->rows, .out = out};
    if (A->kind == FB_SPARSE) {
        (adjoint ? sparse_apply_adjoint : sparse_apply)(A, x, out);
    } else if (A->kind == FB_DENSE && A->rows > 0 && A->cols > 0) {
        cblas_dgemv(CblasRowMajor, adjoint ? CblasTrans : CblasNoTrans, (int)A->rows, (int)A->cols, 1, A->values,
                    (int)A->cols, x, 1, 0, out, 1);
    } else {
        if (A->kind == FB_IDENTITY)
            pass_add(&pass, A->scale, x);
        if (A->kind == FB_DIFFERENCES)
            matrix_add_stencil(A, adjoint, 1, x, &pass);
        pass_run(&pass);
    }
}

void matrix_apply(const FbMatrix *A, const double *x, double *out)
{
    const FbMatrix head = matrix_head(A);
    apply_head(&head, false, x, out);
    for (size_t i = head.rows; i < A->rows; i++)
        out[i] = A->tail * x[i - head.rows];
}

void matrix_apply_adjoint(const FbMatrix *A, const double *y, double *out)
{
    const FbMatrix head = matrix_head(A);
    apply_head(&head, true, y, out);
    if (A->tail != 0)
        vector_add(out, A->tail, y + head.rows, A->cols);
}

void matrix_apply_symmetric(const FbMatrix *Q, const double *x, double *out)
{
    if (Q->kind == FB_DENSE)
        cblas_dsymv(CblasColMajor, CblasLower, (int)Q->rows, 1, Q->values, (int)Q->rows, x, 1, 0, out, 1);
    else
        matrix_apply(Q, x, out);
}

static void visit_stencil_row(const FbMatrix *D, size_t row, EntryVisitor *visit, void *context)
{
    const size_t width = D->width, line = row / (2 * width), col = row % width, pixel = line * width + col;
    const bool across = row / width % 2 == 0;
    visit(context, row, pixel, -1);
    visit(context, row, across ? line * width + (col + 1) % width : (pixel + width) % D->cols, 1);
}

static void visit_row(const FbMatrix *A, size_t i, EntryVisitor *visit, void *context)
{
    switch (A->kind) {
    case FB_ZERO:
        break;
    case FB_IDENTITY:
        visit(context, i, i, A->scale);
        break;
    case FB_DENSE:
        for (size_t j = 0; j < A->cols; j++)
            if (A->values[i * A->cols + j] != 0)
                visit(context, i, j, A->values[i * A->cols + j]);
        break;
    case FB_SPARSE:
        for (int k = A->row_start[i]; k < A->row_start[i + 1]; k++)
            if (A->values[k] != 0)
                visit(context, i, (size_t)A->column[k], A->values[k]);
        break;
    case FB_DIFFERENCES:
        visit_stencil_row(A, i, visit, context);
        break;
    }
}

void matrix_visit(const FbMatrix *A, EntryVisitor *visit, void *context)
{
    const size_t head_rows = matrix_head(A).rows;
    for (size_t i = 0; i < head_rows; i++)
        visit_row(A, i, visit, context);
    for (size_t i = head_rows; i < A->rows; i++)
        visit(context, i, i - head_rows, A->tail);
}

typedef struct {
    bool adjoint;
    const double *x;
    double *out;
} Magnitudes;

static void add_term_magnitude(void *context, size_t row, size_t col, double value)
{
    const Magnitudes *product = context;
    if (product->adjoint)
        product->out[col] += fabs(value * product->x[row]);
    else
        product->out[row] += fabs(value * product->x[col]);
}

/* A row at a time, so that it vectorises without reordering any sum. */
KERNEL void add_row_magnitudes(double *out, const double *row, double weight, size_t n)
{
#pragma omp simd
    for (size_t j = 0; j < n; j++)
        out[j] += fabs(weight * row[j]);
}

void matrix_apply_magnitudes(const FbMatrix *A, bool adjoint, const double *x, double *out)
{
    vector_fill(out, 0, adjoint ? A->cols : A->rows);
    if (A->kind != FB_DENSE || A->tail != 0)
        matrix_visit(A, add_term_magnitude, &(Magnitudes){adjoint, x, out});
    else if (adjoint)
        for (size_t i = 0; i < A->rows; i++)
            add_row_magnitudes(out, A->values + i * A->cols, x[i], A->cols);
    else
        for (size_t i = 0; i < A->rows; i++)
            out[i] = vector_dot_magnitudes(A->values + i * A->cols, x, A->cols);
}

typedef struct {
    double *row, *column;
} AbsSums;

static void add_magnitude(void *context, size_t row, size_t col, double value)
{
    const AbsSums *sums = context;
    sums->row[row] += fabs(value);
    sums->column[col] += fabs(value);
}

bool matrix_abs_sums(const FbMatrix *A, double *row_sum, double *column_sum)
{
    Arena scratch = {0};
    AbsSums sums = {arena_doubles(&scratch, A->rows), arena_doubles(&scratch, A->cols)};
    const bool ok = !scratch.failed;
    if (ok) {
        matrix_visit(A, add_magnitude, &sums);
        *row_sum = vector_largest(sums.row, A->rows);
        *column_sum = vector_largest(sums.column, A->cols);
    }
    arena_free(&scratch);
    return ok;
}

static void add_to_dense(void *context, size_t row, size_t col, double value)
{
    const FbMatrix *dense = context;
    dense->values[row * dense->cols + col] += value;
}

FbMatrix matrix_to_dense(Arena *arena, const FbMatrix *A)
{
    FbMatrix dense = matrix_dense(arena, A->rows, A->cols);
    if (dense.values)
        matrix_visit(A, add_to_dense, &dense);
    return dense;
}

void matrix_scale(FbMatrix *A, const double *row_scale, const double *column_scale)
{
    for (size_t i = 0; i < A->rows; i++)
        if (A->kind == FB_DENSE)
            for (size_t j = 0; j < A->cols; j++)
                A->values[i * A->cols + j] *= row_scale[i] * column_scale[j];
        else if (A->kind == FB_SPARSE)
            for (int k = A->row_start[i]; k < A->row_start[i + 1]; k++)
                A->values[k] *= row_scale[i] * column_scale[A->column[k]];
}
