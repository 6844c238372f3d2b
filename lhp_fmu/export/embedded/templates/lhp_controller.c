/* Written by lhp-fmu. lhp_controller.h describes it. Temperatures are kept as small differences, which a float
 * resolves. */

#include "lhp_controller.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "-ffast-math and -ffinite-math-only would remove the checks for bad readings. Leave them out."
#endif

#define REAL(number) ((lhp_real)(number))
#ifdef LHP_FLOAT
#define MATH(name) name##f
#else
#define MATH(name) name
#endif

static unsigned long bad_readings(const lhp_controller_inputs *in) {
    unsigned long fault = 0;
    (void)in;
$checks
    return fault;
}

/* This and `advance` change nothing and give 0 if a result is not finite. */
static int begin(lhp_controller *law, const lhp_controller_inputs *in) {
$start
}

static int advance(lhp_controller *law, const lhp_controller_inputs *in) {
$step
}

static void run(lhp_controller *law, const lhp_controller_inputs *in, int stepping) {
$takeover    law->fault = bad_readings(in);
    if (!(law->fault & LHP_STOPPING)) {
        if (!law->started) law->started = begin(law, in);
        if (law->started && stepping) law->started = advance(law, in);
        if (!law->started) law->fault |= LHP_BAD_RESULT;
$alarms    }
    if (law->fault & LHP_STOPPING) {
        law->Q_cc = isfinite(law->Q_cc_safe) ? law->Q_cc_safe : REAL(0.0);
        law->saturated = 0;
    }
}

void LHP_PRECISION(void) {}

void (lhp_controller_start)(lhp_controller *law, const lhp_controller_inputs *in) {
$defaults
    law->started = 0;
    law->steps = 0;
    run(law, in, 0);
}

lhp_real (lhp_controller_step)(lhp_controller *law, const lhp_controller_inputs *in) {
    run(law, in, 1);
    law->steps++;
    return law->Q_cc;
}
