#include "random_data.h"

#include "linalg/spectrum.h"
#include "model/generator.h"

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
    Arena scratch = {0};
    const FbMatrix H = matrix_dense(&scratch, size, rank);
    problem_arena(problem)->failed |= scratch.failed;
    FbMatrix Q = fb_dense(problem, size, size);
    if (Q.values) {
        fb_gaussian(problem, H.values, size * rank);
        dense_gram(&H, false, scale, &Q);
        for (size_t j = 0; j < size; j++)
            Q.values[j * size + j] += shift;
    }
    arena_free(&scratch);
    return Q;
}

double dense_footprint(double rows, double cols) { return 8 * (rows + cols) * (rows + cols); }
