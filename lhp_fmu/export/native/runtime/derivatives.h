/* Directional derivatives. */

/* A start that is solved for has no formula to differentiate, so this takes central differences. */
static void start_differences(const State *s, const double *seed, double *change) {
    double largest = 0.0;
    for (size_t slot = 0; slot < N_VARIABLES; slot++) {
        largest = fmax(largest, fabs(seed[slot]) / (s->now.v[slot] != 0.0 ? fabs(s->now.v[slot]) : 1.0));
    }
    const double reach = largest > 0.0 ? 1e-5 / largest : 1.0;
    for (size_t i = 0; i < N_RESULTS; i++) change[RESULTS[i]] = 0.0;
    for (int side = -1; side <= 1; side += 2) {
        State moved = *s;
        for (size_t slot = 0; slot < N_VARIABLES; slot++) moved.now.v[slot] += side * reach * seed[slot];
        model_prepare(moved.now.v, moved.k);
        set_initial_states(&moved);
        model_outputs(moved.now.v, moved.k);
        for (size_t i = 0; i < N_RESULTS; i++) change[RESULTS[i]] += side * moved.now.v[RESULTS[i]] / (2.0 * reach);
    }
}

/* In Initialization Mode the states follow the inputs and the parameters, unless the host names one as a known. */
static Status directional_derivative(Instance *self, const uint32_t *unknowns, size_t n_unknowns,
                                     const uint32_t *knowns, size_t n_knowns, const double *seeds, double *changes) {
    if (IS_SAMPLED || HAS_PROFILE) return say(self, STATUS_ERROR, "this FMU gives no directional derivatives.");
    if (n_knowns) REQUIRE_POINTER(self, knowns && seeds);
    if (n_unknowns) REQUIRE_POINTER(self, unknowns && changes);
    const State *s = &self->state;
    double seed[N_VARIABLES + 1] = {0}, change[N_VARIABLES + 1] = {0}, follows[N_VARIABLES + 1];
    memcpy(follows, s->follows, sizeof follows);
    bool states_follow = s->mode == INITIALIZING;
    for (size_t i = 0; i < n_knowns; i++) {
        if (known_reference(self, knowns[i], TYPE_REAL) != STATUS_OK) return STATUS_ERROR;
        states_follow &= !is_state(knowns[i]);
    }
    for (size_t i = 0; i < n_knowns; i++) {
        const Variable *known = &VARIABLES[knowns[i]];
        if (known->role != ROLE_INPUT && !is_state(knowns[i]) && !(known->role == ROLE_PARAMETER && states_follow)) {
            return say(self, STATUS_ERROR, "%s is neither an input nor a state.", known->name);
        }
        change[knowns[i]] = seed[knowns[i]] += seeds[i]; /* a state may be an output too */
        follows[knowns[i]] = 0.0;
    }
    if (states_follow) model_derive_directional(s->now.v, follows, seed);
    if (!refresh(self, STATUS_DISCARD)) return s->mode == FAILED ? STATUS_ERROR : STATUS_DISCARD;
    if (states_follow && SOLVES_FOR_STEADY_STATE) start_differences(s, seed, change);
    else (states_follow ? model_initial_directional : model_directional)(s->now.v, s->k, seed, change);
    for (size_t i = 0; i < n_unknowns; i++) {
        if (known_reference(self, unknowns[i], TYPE_REAL) != STATUS_OK) return STATUS_ERROR;
        changes[i] = change[unknowns[i]];
        if (!isfinite(changes[i])) return report(self, STATUS_DISCARD, unknowns[i], "it has no finite derivative here.");
    }
    return STATUS_OK;
}
