/* What the FMU tells its host, and the guards of every call. */

#define MESSAGE_SIZE 640

static const char *const LOG_CATEGORIES[] = {"logStatusWarning", "logStatusError"};

static Status say(const Instance *self, Status status, const char *format, ...) {
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const bool serious = status != STATUS_WARNING;
    if (self && self->logger && !self->muted[serious]) {
        self->log(self, status, LOG_CATEGORIES[serious], message);
    } else if (status == STATUS_ERROR || !self || !self->muted[serious]) { /* the cause of a failure is never lost */
        fprintf(stderr, "%s\n", message);
    }
    return status;
}

/* Leaves the calling function with an error unless `self` is in one of `modes`. */
#define REQUIRE(self, modes) \
    if (!(self && (((Instance *)self)->state.mode & (modes)))) return (int)refuse(self, modes, __func__)
#define REQUIRE_POINTER(self, pointer) \
    if (!(pointer)) return (int)say(self, STATUS_ERROR, "%s: %s is a null pointer.", __func__, #pointer)

static const char *mode_name(Mode mode) {
    switch (mode) {
        case INSTANTIATED: return "before initialization";
        case INITIALIZING: return "in initialization mode";
        case STEPPING: return "in co-simulation after initialization";
        case AT_EVENT: return "in event mode";
        case CONTINUOUS: return "in continuous-time mode";
        case TERMINATED: return "after termination";
        default: return "after an error; reset the FMU or restore a saved state";
    }
}

/* OpenModelica's solvers repeat a refused call without end, but an error in an event ends its run. So a failed FMU for
 * that tool stands still between events, and asks for one. */
static bool stands_still(const Instance *self) {
    return FOR_OPENMODELICA && self && self->model_exchange && self->state.mode == FAILED;
}

static Status refuse(Instance *self, int modes, const char *function) {
    if (!self) return say(NULL, STATUS_ERROR, "%s: the instance is a null pointer.", function);
    if (stands_still(self) && (modes & CONTINUOUS)) return STATUS_OK;
    return say(self, STATUS_ERROR, "%s is not allowed %s.", function, mode_name(self->state.mode));
}

static Status worse(Status a, Status b) { return a > b ? a : b; }

static Status report(const Instance *self, Status status, size_t slot, const char *text) {
    const double *v = self->state.now.v, value = isnan(v[slot]) ? fabs(v[slot]) : v[slot]; /* never "-nan" */
    const char *name = slot == STEP ? "step" : VARIABLES[slot].name, *unit = slot == STEP ? " s" : VARIABLES[slot].unit;
    const bool integrated = N_STATES > 1 && self->state.mode == CONTINUOUS && status != STATUS_WARNING;
    const char *solver = " Or the host's solver has diverged: the plant is stiff, and needs an implicit one such as "
                         "CVODE or DASSL, not Euler or Runge-Kutta.";
    return say(self, status, "%s = %.6g%s at t = %.6g s: %s%s", name, value, unit, v[TIME], text, integrated ? solver : "");
}
