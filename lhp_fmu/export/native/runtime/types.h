/* The types of the generated model.h, and one instance's data. The runtime knows no physics. */

#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__) /* FMI fixes the signatures, and not every model uses every argument or table */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wtype-limits"
#endif

#if defined(__clang__) /* long routines that seldom run are not worth the optimizer's time */
#define SELDOM __attribute__((optnone, noinline))
#else
#define SELDOM
#endif

typedef enum { ROLE_INDEPENDENT, ROLE_PARAMETER, ROLE_INPUT, ROLE_OUTPUT, ROLE_LOCAL } Role;
typedef enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN, TYPE_OTHER, TYPE_RETIRED } Type;

typedef struct {
    const char *name;
    const char *unit; /* with a leading space, or empty */
    Role role;
    Type type;
    bool tunable;
} Variable;

typedef struct {
    size_t variable;
    bool fatal;
    const char *text;
} Rule;

#include "model.h"

/* All that differs between two builds of the same equations. settings.py writes the same layout into a binary. */
typedef struct {
    char guid[40];
    uint64_t for_openmodelica;
    uint64_t profile_rows;
    double starts[N_VARIABLES];
    double follows[N_VARIABLES + 1]; /* as in State */
    double profile[PROFILE_COLUMNS ? MAX_EMBEDDED_ROWS * (PROFILE_COLUMNS + 1) : 1]; /* unless it is in a file */
} Settings;

#include "settings.h"

/* Behind a volatile pointer, so that the compiler copies none of the values into the code */
static const Settings *const volatile settings = &SETTINGS;
#define MODEL_GUID (settings->guid)
#define FOR_OPENMODELICA (settings->for_openmodelica)
#define PROFILE_ROWS ((size_t)settings->profile_rows)
#define PROFILE_IN_FILE (PROFILE_ROWS > MAX_EMBEDDED_ROWS)
#define HAS_PROFILE (PROFILE_COLUMNS > 0)

#define TIME 0           /* the slots in v of the time ... */
#define STEP N_VARIABLES /* ... and of the communication step */
#define N_RULES (N_PARAMETER_RULES + N_INPUT_RULES + N_STATE_RULES + N_OUTPUT_RULES)

/* The numbers are those of fmi2Status and fmi3Status. */
typedef enum { STATUS_OK, STATUS_WARNING, STATUS_DISCARD, STATUS_ERROR } Status;

typedef enum {
    INSTANTIATED = 1,
    INITIALIZING = 2,
    STEPPING = 4,
    AT_EVENT = 8,
    CONTINUOUS = 16,
    TERMINATED = 32,
    FAILED = 64,
    RUNNING = STEPPING | AT_EVENT | CONTINUOUS,
    SETTABLE = INSTANTIATED | INITIALIZING | RUNNING,
    DIFFERENTIABLE = INITIALIZING | RUNNING | TERMINATED,
    ANY_MODE = 127
} Mode;

typedef struct {
    double v[N_VARIABLES + 1];
} Values;

/* All that a saved state holds. */
typedef struct {
    Values now;
    double follows[N_VARIABLES + 1]; /* 1 for a parameter that follows its formula; at STEP, the longest step so far */
    double k[N_CONSTANTS + 1];
    double initial_inputs[N_INPUTS + 1];
    double tolerance;
    double opening_step;
    double start_time;
    double stop_time;
    Mode mode;
    bool stale;          /* the outputs lag behind what was set */
    bool new_parameters; /* so does k */
    bool stepped;
    bool provisional; /* the start is from the inputs' defaults, since the host had no values for them yet */
    /* Model Exchange */
    bool settling;    /* from the end of initialization to the first discrete update */
    bool restart_due; /* a parameter was set while settling */
    bool switches[N_SWITCHES + 1];
    size_t event_row; /* the profile row of the next time event */
    double samples;   /* how many a sampled law has taken */
    double sampled_at;
    double before_sample[IS_SAMPLED ? N_RESULTS : 1];
} State;

typedef struct Instance {
    State state;
    bool model_exchange;
    bool muted[2]; /* FMI 3: the host has turned off the log of warnings, of errors */
    bool warned[N_RULES + 1];
    const double *profile; /* column after column, time first */
    double *loaded_profile;
    void (*log)(const struct Instance *self, Status status, const char *category, const char *message);
    void (*logger)(void); /* the host's; `log` knows its true type */
    void *environment;
    char name[128];
#ifdef FOR_STUDIES
    Matrix factors;      /* that the next steps may use again */
    double factored_for; /* the length of those steps; 0 if there are none */
    int age, pause;      /* in steps: of the factors, and until the next try */
#endif
} Instance;
