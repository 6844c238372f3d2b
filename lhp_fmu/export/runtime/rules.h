/* Judges the values by the rules. A silent check only tells whether a fatal rule is broken. */

static Status judge(Instance *self, const Rule *rules, const bool *holds, int count, int first, bool silent) {
    Status status = STATUS_OK;
    for (int i = 0; i < count; i++) {
        if (holds[i]) continue;
        if (rules[i].fatal) return silent ? STATUS_ERROR : report(self, STATUS_ERROR, rules[i].variable, rules[i].text);
        if (silent || self->warned[first + i]) continue;
        self->warned[first + i] = true;
        status = report(self, STATUS_WARNING, rules[i].variable, rules[i].text);
    }
    return status;
}

#define DEFINE_CHECK(stage, STAGE, first) \
    static Status check_##stage(Instance *self, bool silent) { \
        bool holds[N_##STAGE##_RULES + 1] = {0}; \
        model_##stage##_rules(self->state.now.v, self->state.k, holds); \
        return judge(self, STAGE##_RULES, holds, N_##STAGE##_RULES, first, silent); \
    }
DEFINE_CHECK(parameter, PARAMETER, 0)
DEFINE_CHECK(input, INPUT, N_PARAMETER_RULES)
DEFINE_CHECK(state, STATE, N_PARAMETER_RULES + N_INPUT_RULES)
DEFINE_CHECK(output, OUTPUT, N_RULES - N_OUTPUT_RULES)

static Status check_finite(Instance *self, bool silent) {
    for (size_t slot = 0; slot < N_VARIABLES; slot++) {
        if (VARIABLES[slot].role < ROLE_OUTPUT || isfinite(self->state.now.v[slot])) continue;
        return silent ? STATUS_ERROR : report(self, STATUS_ERROR, slot, TEXT_NOT_FINITE);
    }
    return STATUS_OK;
}

/* Inputs first: a bad one is the likely cause of anything else. */
static Status check_all(Instance *self, bool silent) {
    Status status = check_input(self, silent);
    if (status != STATUS_ERROR) status = worse(status, check_finite(self, silent));
    if (status != STATUS_ERROR) status = worse(status, check_state(self, silent));
    if (status != STATUS_ERROR) status = worse(status, check_output(self, silent));
    return status;
}
