#include "random_data.h"

#include <flagbench/data.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

double *gaussian_vector(FbProblem *problem, size_t size)
{
    double *values = fb_allocate(problem, size);
    if (values)
        fb_gaussian(problem, values, size);
    return values;
}

FbMatrix gaussian_matrix(FbProblem *problem, size_t rows, size_t cols)
{
    return (FbMatrix){.kind = FB_DENSE, .rows = rows, .cols = cols, .values = gaussian_vector(problem, rows * cols)};
}

FbMatrix wishart_matrix(FbProblem *problem, size_t size, size_t rank, double scale, double shift)
{
    double *values = calloc(size * rank, sizeof(double));
    if (!values)
        return fb_dense(problem, SIZE_MAX, 1); /* which fails too, and so does all that the generator asks for later */
    FbMatrix Q = fb_dense(problem, size, size);
    if (Q.values) {
        fb_gaussian(problem, values, size * rank);
        fb_matrix_gram(&(FbMatrix){.kind = FB_DENSE, .rows = size, .cols = rank, .values = values}, false, scale, &Q);
        for (size_t j = 0; j < size; j++)
            Q.values[j * size + j] += shift;
    }
    free(values);
    return Q;
}

FbMatrix no_constraints(FbProblem *problem, size_t size) { return fb_sparse(problem, 1, size, 0, NULL, NULL, NULL); }

double relative_error(const double *x, const double *truth, size_t size)
{
    return sqrt(fb_vector_distance2(x, truth, size)) / fb_vector_norm(truth, size);
}

double dense_footprint(double rows, double cols) { return 8 * (rows + cols) * (rows + cols); }
