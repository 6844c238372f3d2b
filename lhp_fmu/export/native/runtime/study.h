/* What the detailed plant gains in the build for our own studies. No exported FMU holds this file. */

/* A W-method keeps its order with an old Jacobian, so one LU decomposition serves several steps. This is ROS34PW2 (Rang
 * and Angermann, 2005), of order 3 and stiffly accurate, in the variables of stepper.h. W_GAP gives its error. */
#define W_GAMMA 0.435866521508459
static const double W_A[3][3] = {
    {2},
    {1.419217317455765, -0.2592322116729698},
    {4.184760482319161, -0.285192017355496, 2.294280360279042},
};
static const double W_C[3][3] = {
    {-4.588560720558084},
    {-4.184760482319161, 0.285192017355496},
    {-6.36817920012836, -6.795620944466837, 2.870098604331055},
};
static const double W_GAP[4] = {0.2777499476582923, -1.403239895175999, 1.772630127667551, 0.5};

#define LOOSER 10.0 /* times the tolerance, since the estimate is that of order 2 */
#define STALE 0.5   /* of the tolerance, by which the old Jacobian may miss the rates */
#define SETTLED 0.3 /* of the tolerance; in a step that changes less, the plant is as good as linear */
#define OLDEST 200  /* steps */
#define PAUSE 3         /* steps that RODAS takes after a failure */

/* Gives the error as a share of what is allowed. `stages[0]` is known. */
static double w_step(const State *s, Matrix factors, const Vector x, double h, Vector stages[4], Vector next) {
    Vector right, carried;
    for (int stage = 1; stage < 4; stage++) {
        EACH_STATE(i) next[i] = x[i], carried[i] = 0.0;
        for (int j = 0; j < stage; j++) {
            const double a = W_A[stage - 1][j], c = W_C[stage - 1][j] / h;
            EACH_STATE(i) next[i] += a * stages[j][i], carried[i] += c * stages[j][i];
        }
        model_rates(s->now.v, s->k, next, right);
        EACH_STATE(i) right[i] += carried[i];
        multiply(factors, right, stages[stage]);
    }
    EACH_STATE(i) {
        next[i] += stages[3][i];
        right[i] = W_GAP[0] * stages[0][i] + W_GAP[1] * stages[1][i] + W_GAP[2] * stages[2][i] + W_GAP[3] * stages[3][i];
    }
    return scaled_size(right) / (LOOSER * s->tolerance);
}

/* Of order 2 for a linear plant, and so without the damping that could hide a slow instability. */
static void linear_step(Matrix factors, const Vector x, double h, const Vector first, Vector next) {
    const double share = 0.5 / W_GAMMA - 1.0;
    multiply(factors, first, next);
    EACH_STATE(i) next[i] = x[i] + ((1.0 - share) * first[i] + share / (W_GAMMA * h) * next[i]) / W_GAMMA;
}

/* Over the whole span at once. Where that fails, as in every fast transient, RODAS takes over. */
static bool took_a_quick_step(Instance *self, double span) {
    State *s = &self->state;
    Vector x, f, stages[4], next;
    if (self->pause && self->pause--) return false;
    EACH_STATE(i) x[i] = s->now.v[STATES[i]];
    const bool renews = fabs(span - self->factored_for) > STEP_SLACK * span || ++self->age > OLDEST;
    if (renews) {
        Matrix J;
        model_jacobian(s->now.v, s->k, x, f, J);
        stage_inverse(J, 1.0 / (W_GAMMA * span), self->factors);
        self->factored_for = span, self->age = 0;
    } else {
        model_rates(s->now.v, s->k, x, f);
    }
    multiply(self->factors, f, stages[0]);
    bool is_good = true;
    if (scaled_size(stages[0]) < SETTLED * W_GAMMA * s->tolerance) {
        linear_step(self->factors, x, span, stages[0], next);
    } else {
        is_good = w_step(s, self->factors, x, span, stages, next) <= 1.0;
        /* The error estimate misses a stale Jacobian. These two stages cancel as far as that one fits. */
        EACH_STATE(i) f[i] = stages[0][i] + stages[1][i];
        if (scaled_size(f) > STALE * s->tolerance) self->factored_for = 0.0;
    }
    if (is_good && store_if_valid(s, next)) return true;
    store_if_valid(s, x);
    self->pause = renews ? PAUSE : 0;
    self->factored_for = 0.0;
    return false;
}

/* For system/steady_state/compiled.py. Each takes a table with a row of all variables for each point, and writes into it. */
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef enum { GUESS, RATES_ALONE, RESULTS_OF_A_SEARCH } Routine;

EXPORT void lhpEvaluate(Values *rows, size_t count, Routine routine) {
    for (Values *row = rows; row < rows + count; row++) {
        double k[N_CONSTANTS + 1];
        model_prepare(row->v, k);
        if (routine == GUESS) model_initial(row->v, k);
        if (routine == RESULTS_OF_A_SEARCH) model_finish(row->v, k);
        if (routine == RESULTS_OF_A_SEARCH) model_outputs(row->v, k);
        Vector x, f;
        EACH_STATE(i) x[i] = row->v[STATES[i]];
        model_rates(row->v, k, x, f);
        EACH_STATE(i) row->v[RATES[i]] = f[i];
    }
}

EXPORT void lhpSolve(Values *rows, size_t count, const Pace *pace, bool holds, size_t input, size_t pinned, bool *found) {
    const Sought sought = {holds, input, pinned};
    for (size_t point = 0; point < count; point++) {
        State s = {.now = rows[point]};
        model_prepare(s.now.v, s.k);
        found[point] = solve_steady_state(&s, pace, &sought);
        rows[point] = s.now;
    }
}

/* For each point and each of the `knowns`, a row of all variables' derivatives. */
EXPORT void lhpDifferentiate(Values *rows, size_t count, const size_t *knowns, size_t n_knowns, Values *derivatives) {
    for (Values *row = rows; row < rows + count; row++) {
        double k[N_CONSTANTS + 1];
        model_prepare(row->v, k);
        for (size_t i = 0; i < n_knowns; i++, derivatives++) {
            Values seed = {{0}};
            seed.v[knowns[i]] = derivatives->v[knowns[i]] = 1.0;
            model_directional(row->v, k, seed.v, derivatives->v);
        }
    }
}
