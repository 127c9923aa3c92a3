/* The tip deflection of a cantilever, as a pfail worker: cc beam.c -o beam */
#define PFAIL_WORKER_IMPLEMENTATION
#include "pfail_worker.h"

int main(void) {
    pfail_worker *worker = pfail_connect(NULL);
    if (!worker) return 1;
    while (pfail_next(worker)) {
        double load = pfail_input(worker, "P");
        double span = pfail_input(worker, "L");
        double stiffness = pfail_input(worker, "EI");
        if (stiffness <= 0) {
            pfail_fail(worker, "EI is not positive");
            continue;
        }
        pfail_output(worker, "tip", load * span * span * span / (3 * stiffness));
        pfail_reply(worker);
    }
    return pfail_close(worker);
}
