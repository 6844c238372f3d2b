/* Brings the states to where their rates vanish, as slaves/steady_state.py does. */

#if SOLVES_FOR_STEADY_STATE

static double scaled_size(const Vector change) {
    double squares = 0.0;
    EACH_STATE(i) squares += (change[i] / ERROR_SCALES[i]) * (change[i] / ERROR_SCALES[i]);
    return sqrt(squares);
}

typedef struct {
    double first_step, growth, harmless, cut, contraction, attempts;
} Pace;

typedef struct {
    bool holds;           /* the states that keep their guess at the start do so here */
    size_t input, pinned; /* unless it is 0, this input moves too, so that this state stays */
} Sought;

static void sought_rates(const State *s, const Sought *sought, const Vector x, Vector f) {
    model_rates(s->now.v, s->k, x, f);
    if (sought->holds) EACH_STATE(i) f[i] *= IS_FREE[i];
}

/* Gives the change of the input, to a unit of which the states answer with `response`. */
static double sought_change(Matrix factors, const Sought *sought, const Vector response, const Vector f, Vector change) {
    multiply(factors, f, change);
    if (!sought->input) return 0.0;
    const double input = -change[sought->pinned] / response[sought->pinned];
    EACH_STATE(i) change[i] += input * response[i];
    change[sought->pinned] = 0.0;
    return input;
}

/* Whether it got there. */
static bool solve_steady_state(State *s, const Pace *pace, const Sought *sought) {
    Vector x, f, step, moved, correction, response = {0};
    Matrix J, factors;
    double h = pace->first_step, *const input = &s->now.v[sought->input];
    bool found = false;
    EACH_STATE(i) x[i] = s->now.v[STATES[i]];
    s->now.v[SOLVING] = 1.0;
    for (int attempts = 0; attempts < pace->attempts && h >= MIN_STEP && !found; attempts++) {
        const double before = *input;
        model_jacobian(s->now.v, s->k, x, f, J);
        if (sought->holds) {
            for (size_t i = 0; i < sizeof HELD_ENTRIES / sizeof *HELD_ENTRIES; i++) J[HELD_ENTRIES[i]] = 0.0;
            EACH_STATE(i) f[i] *= IS_FREE[i];
        }
        stage_inverse(J, 1.0 / h, factors);
        if (sought->input) { /* the rates are linear in it */
            *input = before + 1.0;
            sought_rates(s, sought, x, step);
            EACH_STATE(i) step[i] -= f[i];
            multiply(factors, step, response);
        }
        *input = before + sought_change(factors, sought, response, f, step);
        EACH_STATE(i) moved[i] = x[i] + step[i];
        sought_rates(s, sought, moved, f);
        EACH_STATE(i) f[i] -= step[i] / h;
        const double further = sought_change(factors, sought, response, f, correction);
        const double length = scaled_size(step), defect = scaled_size(correction);
        if (defect < pace->contraction * length) {
            EACH_STATE(i) x[i] = moved[i] + correction[i];
            *input += further;
        } else if (length < pace->harmless && isfinite(defect)) {
            EACH_STATE(i) x[i] = moved[i];
        } else {
            *input = before;
            h *= pace->cut;
            continue;
        }
        found = h >= STEADY_FIRST_STEP && length < STEADY_TOLERANCE;
        h = fmin(h * pace->growth, STEADY_LONGEST_STEP);
    }
    EACH_STATE(i) s->now.v[STATES[i]] = x[i];
    s->now.v[SOLVING] = 0.0;
    return found;
}

#endif

/* Whether a steady state was found where one was sought. */
static bool set_initial_states(State *s) {
    bool found = true;
    model_initial(s->now.v, s->k);
#if SOLVES_FOR_STEADY_STATE
    const Pace bold = BOLD_PACE, careful = CAREFUL_PACE;
    const Sought start = {true, 0, 0};
    bool wanted;
    if (model_steady_rules(s->now.v, s->k, &wanted) && !solve_steady_state(s, &bold, &start)) {
        model_initial(s->now.v, s->k);
        found = solve_steady_state(s, &careful, &start);
    }
    model_finish(s->now.v, s->k);
#endif
    return found;
}
