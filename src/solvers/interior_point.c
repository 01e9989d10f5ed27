#include "solvers/interior_point.h"

#include "base/system.h"
#include "linalg/simd.h"
#include "linalg/vector.h"

#include <math.h>

enum { MOST_ITERATIONS = 250, PATIENCE = 40, PATIENCE_NEAR_END = 6, REFINEMENTS = 4 };
static const double NEAR_END = 1e-9, STEP_SHARE = 0.995;

/* A variable with a kink inside its bounds is the sum of two parts, one on each side of it. Part j < n belongs to
 * variable j; second parts follow. */
typedef struct {
    size_t variable;
    Piece piece;
    double value, step, diagonal, right;
} Part;

/* sign (part - limit) = slack >= 0, with multiplier z >= 0. */
typedef struct {
    size_t part;
    double sign, limit;
    double slack, z, slack_step, z_step, target;
} Bound;

struct InteriorPoint {
    const Qp *qp;
    Kkt *kkt;
    Part *parts;
    Bound *bounds;
    size_t part_count, bound_count;
    double *x, *u, *gradient, *excess, *clamped, *diagonal, *direction;
    double primal_shift, dual_shift; /* the regularization */
    DualNewton *recovery;
};

static void add_part(InteriorPoint *s, size_t index, size_t variable, Piece piece)
{
    s->parts[index] = (Part){.variable = variable, .piece = piece};
    if (isfinite(piece.low) && piece.low < piece.high)
        s->bounds[s->bound_count++] = (Bound){.part = index, .sign = 1, .limit = piece.low};
    if (isfinite(piece.high) && piece.low < piece.high)
        s->bounds[s->bound_count++] = (Bound){.part = index, .sign = -1, .limit = piece.high};
}

InteriorPoint *interior_point_create(Arena *arena, const Qp *qp, Kkt *kkt)
{
    const size_t n = qp->n, m = qp->m;
    const InteriorPoint fresh = {.qp = qp,
                                 .kkt = kkt,
                                 .part_count = n,
                                 .parts = ARENA_NEW(arena, Part, 2 * n),
                                 .bounds = ARENA_NEW(arena, Bound, 4 * n),
                                 .x = arena_doubles(arena, n),
                                 .u = arena_doubles(arena, m),
                                 .gradient = arena_doubles(arena, n),
                                 .excess = arena_doubles(arena, m),
                                 .clamped = arena_doubles(arena, n),
                                 .diagonal = arena_doubles(arena, n),
                                 .direction = arena_doubles(arena, n + m)};
    InteriorPoint *s = arena_copy(arena, &fresh, sizeof fresh);
    for (size_t j = 0; s && j < n; j++) {
        const double origin = clamp(0, qp->lower[j], qp->upper[j]);
        const Piece above = qp_piece(qp, j, origin, 1), below = qp_piece(qp, j, origin, -1);
        add_part(s, j, j, above.low < above.high ? above : below);
        if (above.low < above.high && below.low < below.high && above.slope != below.slope)
            add_part(s, s->part_count++, j, below);
    }
    return s;
}

static double infeasibility(const InteriorPoint *s, const Bound *bound)
{
    return bound->sign * (s->parts[bound->part].value - bound->limit) - bound->slack;
}

/* Updates x, the gradient and the excess, after offering the point with x held within its bounds. */
static double evaluate(InteriorPoint *s, Incumbent *best)
{
    const Qp *qp = s->qp;
    bool outside = false;
    vector_fill(s->x, 0, qp->n);
    for (size_t k = 0; k < s->part_count; k++)
        s->x[s->parts[k].variable] += s->parts[k].value;
    if (s->recovery) {
        incumbent_offer(best, qp, s->clamped, s->u, dual_newton_recover(s->recovery, s->u, s->clamped, s->excess));
        return qp_assess(qp, s->x, s->u, s->gradient, s->excess).merit;
    }
    for (size_t j = 0; j < qp->n; j++) {
        s->clamped[j] = clamp(s->x[j], qp->lower[j], qp->upper[j]);
        outside |= s->clamped[j] != s->x[j];
    }
    const double merit = qp_assess(qp, s->clamped, s->u, s->gradient, s->excess).merit;
    incumbent_offer(best, qp, s->clamped, s->u, merit);
    if (outside)
        qp_assess(qp, s->x, s->u, s->gradient, s->excess);
    return merit;
}

/* The parts' diagonals must be set. Two parts of a variable act in series. */
static bool factor(InteriorPoint *s)
{
    const Qp *qp = s->qp;
    for (size_t k = 0; k < s->part_count; k++) {
        const Part *part = &s->parts[k];
        double *d = &s->diagonal[part->variable];
        *d = k < qp->n ? part->diagonal : *d * part->diagonal / (*d + part->diagonal);
    }
    vector_add(s->diagonal, 1, qp->ridge, qp->n);
    return kkt_factor(s->kkt, s->diagonal, qp->delta + s->dual_shift);
}

static void reset_diagonals(InteriorPoint *s, double value)
{
    for (size_t k = 0; k < s->part_count; k++)
        s->parts[k].diagonal = s->parts[k].piece.low < s->parts[k].piece.high ? value : INFINITY;
}

static void reset_right_sides(InteriorPoint *s)
{
    for (size_t k = 0; k < s->part_count; k++)
        s->parts[k].right = -(s->gradient[s->parts[k].variable] + s->parts[k].piece.slope);
}

/* From the parts' right sides to their steps, and to the step of u at the end of `direction`. */
static void solve_for_parts(InteriorPoint *s)
{
    const size_t n = s->qp->n;
    for (size_t j = 0; j < n; j++)
        s->direction[j] = s->parts[j].right;
    for (size_t k = n; k < s->part_count; k++) {
        const Part *second = &s->parts[k], *first = &s->parts[second->variable];
        s->direction[second->variable] =
            (first->right * second->diagonal + second->right * first->diagonal) / (first->diagonal + second->diagonal);
    }
    for (size_t i = 0; i < s->qp->m; i++)
        s->direction[n + i] = -s->excess[i];

    kkt_solve_refined(s->kkt, s->diagonal, s->qp->delta + s->dual_shift, s->direction, s->recovery ? 0 : REFINEMENTS);

    for (size_t j = 0; j < n; j++)
        s->parts[j].step = s->direction[j];
    for (size_t k = n; k < s->part_count; k++) {
        Part *second = &s->parts[k], *first = &s->parts[second->variable];
        const double both = first->step, total = first->diagonal + second->diagonal;
        first->step = (first->right - second->right + second->diagonal * both) / total;
        second->step = (second->right - first->right + first->diagonal * both) / total;
    }
}

typedef struct {
    double primal, dual;
} StepLengths;

/* The Newton direction that changes each slack z by its bound's `target`, and how far it can be followed. */
static StepLengths find_direction(InteriorPoint *s)
{
    reset_right_sides(s);
    for (size_t b = 0; b < s->bound_count; b++) {
        const Bound *bound = &s->bounds[b];
        s->parts[bound->part].right +=
            bound->sign * (bound->z + (bound->target - bound->z * infeasibility(s, bound)) / bound->slack);
    }
    solve_for_parts(s);
    StepLengths longest = {INFINITY, INFINITY};
    for (size_t b = 0; b < s->bound_count; b++) {
        Bound *bound = &s->bounds[b];
        bound->slack_step = bound->sign * s->parts[bound->part].step + infeasibility(s, bound);
        bound->z_step = (bound->target - bound->z * bound->slack_step) / bound->slack;
        if (bound->slack + longest.primal * bound->slack_step < 0)
            longest.primal = -bound->slack / bound->slack_step;
        if (bound->z + longest.dual * bound->z_step < 0)
            longest.dual = -bound->z / bound->z_step;
    }
    return longest;
}

static double complementarity_after(const InteriorPoint *s, double length)
{
    double sum = 0;
    for (size_t b = 0; b < s->bound_count; b++) {
        const Bound *bound = &s->bounds[b];
        sum += length > 0 ? (bound->slack + length * bound->slack_step) * (bound->z + length * bound->z_step)
                          : bound->slack * bound->z;
    }
    return s->bound_count ? sum / (double)s->bound_count : 0;
}

static void move(InteriorPoint *s, double length)
{
    for (size_t k = 0; k < s->part_count; k++)
        s->parts[k].value += length * s->parts[k].step;
    vector_add(s->u, length, s->direction + s->qp->n, s->qp->m);
}

/* One proximal step from the point of the box nearest 0, then slacks and multipliers on the central path. */
static bool start(InteriorPoint *s, double curvature, double boldness, Incumbent *best)
{
    for (size_t k = 0; k < s->part_count; k++)
        s->parts[k].value = clamp(0, s->parts[k].piece.low, s->parts[k].piece.high);
    vector_fill(s->u, 0, s->qp->m);
    evaluate(s, best);
    reset_diagonals(s, curvature);
    if (!factor(s))
        return false;
    reset_right_sides(s);
    solve_for_parts(s);
    move(s, 1);
    evaluate(s, best);

    double violation = 0, force = 0;
    for (size_t b = 0; b < s->bound_count; b++) {
        Bound *bound = &s->bounds[b];
        const Part *part = &s->parts[bound->part];
        bound->slack = bound->sign * (part->value - bound->limit);
        violation = fmax(violation, -bound->slack);
        force = fmax(force, fabs(s->gradient[part->variable] + part->piece.slope));
    }
    const double room = fmax(1.5 * violation, 1e-2 * (1 + vector_largest(s->x, s->qp->n)));
    force = boldness * fmax(force, curvature * room);
    for (size_t b = 0; b < s->bound_count; b++) {
        s->bounds[b].slack = fmax(s->bounds[b].slack, room);
        s->bounds[b].z = room * force / s->bounds[b].slack;
    }
    return true;
}

static bool iterate(InteriorPoint *s)
{
    reset_diagonals(s, s->primal_shift);
    for (size_t b = 0; b < s->bound_count; b++) {
        Bound *bound = &s->bounds[b];
        s->parts[bound->part].diagonal += bound->z / bound->slack;
        bound->target = -bound->slack * bound->z;
    }
    if (!factor(s))
        return false;

    StepLengths longest = find_direction(s);
    const double predicted = fmin(1, fmin(longest.primal, longest.dual)), mu = complementarity_after(s, 0);
    const double centring = mu > 0 ? clamp(pow(complementarity_after(s, predicted) / mu, 3), 0, 1) : 0;
    /* The second-order term belongs to a full step; after a short predictor it would mislead. */
    const double trust = predicted < 0.1 ? predicted : 1;
    for (size_t b = 0; b < s->bound_count; b++)
        s->bounds[b].target += centring * mu - trust * s->bounds[b].slack_step * s->bounds[b].z_step;
    longest = find_direction(s);
    if (!isfinite(vector_largest(s->direction, s->qp->n + s->qp->m)))
        return false;

    const double length = fmin(1, STEP_SHARE * fmin(longest.primal, longest.dual));
    move(s, length);
    for (size_t b = 0; b < s->bound_count; b++) {
        s->bounds[b].slack += length * s->bounds[b].slack_step;
        s->bounds[b].z += length * s->bounds[b].z_step;
    }
    return true;
}

void interior_point_solve(InteriorPoint *s, Effort effort, InteriorOptions options, Incumbent *best)
{
    const Qp *qp = s->qp;
    const double regularization = options.regularization;
    s->recovery = options.recovery;
    const double curvature = qp->unit > 0 || qp_curvature(qp) == 0 ? 1 : qp_curvature(qp);
    const double row_size = qp->unit > 0 || qp->a_row_norm == 0 ? 1 : qp->a_row_norm;
    s->primal_shift = regularization * curvature;
    s->dual_shift = qp->delta > 0 ? 0 : regularization * row_size / curvature;
    if (!start(s, curvature, options.boldness, best))
        return;

    double record = INFINITY, record_mu = INFINITY;
    for (int iteration = 0, idle = 0; iteration < MOST_ITERATIONS && best->merit > effort.tolerance; iteration++) {
        if (clock_seconds() > effort.deadline || idle > (record < NEAR_END ? PATIENCE_NEAR_END : PATIENCE))
            return;
        if (!iterate(s)) {
            s->primal_shift *= 100;
            s->dual_shift = 100 * s->dual_shift + regularization * qp->delta;
            idle += PATIENCE_NEAR_END;
            continue;
        }
        const double merit = evaluate(s, best), mu = complementarity_after(s, 0);
        const bool progress = merit < 0.9 * record || (record > 1e-3 && mu < 0.5 * record_mu);
        idle = progress ? 0 : idle + 1;
        record = fmin(record, merit);
        record_mu = progress ? mu : record_mu;
    }
}
