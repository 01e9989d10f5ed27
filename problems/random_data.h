/* Pieces that several generators use. Each leaves the problem's memory failed if it runs out. */
#ifndef PROBLEMS_RANDOM_DATA_H
#define PROBLEMS_RANDOM_DATA_H

#include <flagbench/problem.h>

double *gaussian_vector(FbProblem *problem, size_t size);
FbMatrix gaussian_matrix(FbProblem *problem, size_t rows, size_t cols);
/* scale HH' + shift I, for a Gaussian H of `size` by `rank`. */
FbMatrix wishart_matrix(FbProblem *problem, size_t size, size_t rank, double scale, double shift);

/* The single row 0x = 0, for a problem without constraints, since every method here has multipliers. */
FbMatrix no_constraints(FbProblem *problem, size_t size);
/* |x - truth|/|truth| */
double relative_error(const double *x, const double *truth, size_t size);

/* Doubles for a dense problem: its data, the reference solver's copies and factors, and a run's decompositions. */
double dense_footprint(double rows, double cols);

#endif
