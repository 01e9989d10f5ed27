#include "verify/verdict.h"

const char *const verdict_names[VERDICT_COUNT + 1] = {"holds", "violated", "outside hypotheses", "no bound", "", NULL};

/* Some bounds are attained. Their constants are this inexact, for the slack in the hypotheses and their own rounding.
 */
static const double BOUND_ROUNDING = 1e-9;

double allowance(const Evidence *evidence, FloorKind kind, double iteration)
{
    /* An averaged point collects the rounding of every iteration, as a random walk does. */
    return evidence->floor[kind] * (8 + 2 * sqrt(iteration));
}

static void judge_value(const Evidence *evidence, const Row *row, const Quantity *quantity, Judgement *judgement)
{
    const double iteration = row->value[COLUMN_ITERATION], bound = row->value[quantity->bound],
                 value = row->value[quantity->column];
    const double measured = quantity->column == COLUMN_GAP ? fabs(value) : value,
                 noise = allowance(evidence, quantity->floor, iteration);
    const bool holds =
        isfinite(measured) && measured <= bound + fabs(bound) * (BOUND_ROUNDING + 100 * evidence->residual) + noise;
    const Judgement here = {
        holds ? VERDICT_HOLDS : VERDICT_VIOLATED, quantity->column, (long)iteration, measured, bound, measured / bound};
    if (!holds || (measured > noise && !(here.ratio <= judgement->ratio)))
        *judgement = here;
    else
        judgement->verdict = VERDICT_HOLDS;
}

Judgement judge(const Evidence *evidence, const Row *rows, size_t count)
{
    Judgement judgement = {VERDICT_NO_BOUND, NO_COLUMN, 0, NAN, NAN, NAN};
    if (evidence->failed || !evidence->certified)
        judgement.verdict = VERDICT_NONE;
    else if (*evidence->outside)
        judgement.verdict = VERDICT_OUTSIDE;
    if (judgement.verdict != VERDICT_NO_BOUND || *evidence->no_bound)
        return judgement;

    for (const Row *row = rows; row && row < rows + count; row++)
        for (const Quantity *quantity = quantities; quantity->column != NO_COLUMN; quantity++) {
            if (quantity->bound == NO_COLUMN || isnan(row->value[quantity->bound]))
                continue;
            judge_value(evidence, row, quantity, &judgement);
            if (judgement.verdict == VERDICT_VIOLATED)
                return judgement;
        }
    if (evidence->first_failure_at > 0 || (evidence->diverged && rows && count > 0)) {
        const long at =
            evidence->first_failure_at > 0 ? evidence->first_failure_at : (long)rows[count - 1].value[COLUMN_ITERATION];
        return (Judgement){VERDICT_VIOLATED, NO_COLUMN, at, NAN, NAN, NAN};
    }
    return judgement;
}

Judgement judge_result(const Reference *reference, const FbSetup *setup, const RunResult *result)
{
    const Evidence evidence = {.certified = reference->certified,
                               .diverged = result->status == RUN_DIVERGED,
                               .failed = result->status == RUN_FAILED,
                               .outside = setup->outside,
                               .no_bound = result->no_bound,
                               .residual = reference->residual,
                               .first_failure_at = result->first_failure_at,
                               .floor = {[FLOOR_GAP] = reference->gap_floor,
                                         [FLOOR_FEASIBILITY] = reference->feasibility_floor,
                                         [FLOOR_DISTANCE] = reference->distance_floor}};
    return judge(&evidence, result->rows, result->row_count);
}
