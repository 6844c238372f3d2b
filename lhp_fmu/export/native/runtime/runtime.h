/* The runtime, for both FMI versions; slaves/instance.py is its twin in Python. Each part uses those above it.
 * They form one translation unit with nothing but static names, so that several FMUs link into one program. */

#include "types.h"
#include "messages.h"
#include "profile.h"
#include "stepper.h"
#include "steady_state.h"
#ifdef FOR_STUDIES
#include "study.h"
#else
#define took_a_quick_step(self, span) false
#endif
#include "rules.h"
#include "values.h"
#include "life_cycle.h"
#include "cosimulation.h"
#include "exchange.h"
#include "events.h"
#include "derivatives.h"
#include "saved_state.h"
