/* What the runner tells its listener. */
#include "runner/state.h"

Caption name_run(const InstancePlan *instance, const RunPlan *run, bool with_seed)
{
    Caption name = {""};
    if (run)
        text_append(name.text, sizeof name.text, "%s on ", sweep_caption(run->method->section->label, run->sweep).text);
    text_append(name.text, sizeof name.text, "%s",
                sweep_caption(instance->problem->section->label, instance->sweep).text);
    if (with_seed && instance->problem->seeds.count > 1)
        text_append(name.text, sizeof name.text, ", seed %ld", instance->seed);
    return name;
}

void announce_warning(const Runner *r, const char *subject, const char *message)
{
    char line[2 * FB_MESSAGE_SIZE] = "";
    text_append(line, sizeof line, "%.900s%s%s", subject, *subject ? ": " : "", message);
    r->options->listener.warn(r->options->listener.context, line);
}

void announce_progress(const Runner *r, const char *finished)
{
    r->options->listener.progress(r->options->listener.context, r->tally, finished);
}

void describe_warnings(const RunPlan *plan, char *text, size_t size)
{
    const FbSetup *setup = &plan->request.setup;
    text[0] = '\0';
    if (plan->outcome != PLAN_RUN) {
        text_append(text, size, "%s: %s", plan->outcome == PLAN_SKIP ? "skipped" : "failed",
                    *setup->misfit ? setup->misfit : "it does not fit");
        return;
    }
    if (*setup->outside)
        text_append(text, size, "outside the hypotheses of %s, so it carries no bound: %s", setup->theorem,
                    setup->outside);
    if (*setup->remark)
        text_append(text, size, "%s%s", *text ? "; " : "", setup->remark);
}

void announce_run_warnings(Runner *r, const InstancePlan *instance, const RunPlan *run)
{
    char text[FB_MESSAGE_SIZE];
    const unsigned char bit = (unsigned char)(1U << run->series % 8);
    describe_warnings(run, text, sizeof text);
    if (*text && !(r->warned[run->series / 8] & bit)) {
        r->warned[run->series / 8] |= bit;
        announce_warning(r, name_run(instance, run, instance->seed_index > 0).text, text);
    }
}
