/* Judges the values by the rules. A broken fatal rule gives STATUS_ERROR, and is logged with the status `voice`. */

#define SILENT STATUS_OK

static Status object(const Instance *self, Status voice, size_t slot, const char *text) {
    if (voice != SILENT) report(self, voice, slot, text);
    return STATUS_ERROR;
}

/* Warnings are for values that count, not for those that a host only tries. They are logged, but the call that met them
 * has succeeded and returns OK: PyFMI ends a co-simulation at any other status. */
static Status judge(Instance *self, const Rule *rules, const bool *holds, int count, int first, Status voice) {
    for (int i = 0; i < count; i++) {
        if (holds[i]) continue;
        if (rules[i].fatal) return object(self, voice, rules[i].variable, rules[i].text);
        if (voice != STATUS_ERROR || self->warned[first + i]) continue;
        self->warned[first + i] = true;
        report(self, STATUS_WARNING, rules[i].variable, rules[i].text);
    }
    return STATUS_OK;
}

#define DEFINE_CHECK(stage, STAGE, first) \
    static Status check_##stage(Instance *self, Status voice) { \
        bool holds[N_##STAGE##_RULES + 1] = {0}; \
        if (model_##stage##_rules(self->state.now.v, self->state.k, holds)) return STATUS_OK; \
        return judge(self, STAGE##_RULES, holds, N_##STAGE##_RULES, first, voice); \
    }
DEFINE_CHECK(parameter, PARAMETER, 0)
DEFINE_CHECK(input, INPUT, N_PARAMETER_RULES)
DEFINE_CHECK(state, STATE, N_PARAMETER_RULES + N_INPUT_RULES)
DEFINE_CHECK(output, OUTPUT, N_RULES - N_OUTPUT_RULES)

static Status check_finite(Instance *self, Status voice) {
    for (size_t i = 0; i < N_RESULTS; i++) {
        if (!isfinite(self->state.now.v[RESULTS[i]])) return object(self, voice, RESULTS[i], TEXT_NOT_FINITE);
    }
    return STATUS_OK;
}

/* Inputs first: a bad one is the likely cause of anything else. */
static Status check_all(Instance *self, Status voice) {
    Status status = check_input(self, voice);
    if (status != STATUS_ERROR) status = worse(status, check_finite(self, voice));
    if (status != STATUS_ERROR) status = worse(status, check_state(self, voice));
    if (status != STATUS_ERROR) status = worse(status, check_output(self, voice));
    return status;
}

static Status check_stop_time(const Instance *self, double time) {
    const double stop = self->state.stop_time;
    if (time <= stop + TIME_SLACK + STOP_SLACK * fabs(stop)) return STATUS_OK;
    return say(self, STATUS_ERROR, "t = %.12g s is past the stop time of %.12g s: %s", time, stop, TEXT_PAST_STOP);
}
