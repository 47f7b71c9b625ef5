// Compile with  cc -O2 -shared -fPIC chains.c -o chains.so
#include <stdint.h>

// Runs until `end` or until the log is full. Returns the number of liftings.
int64_t advance(const int32_t *targets, const double *gaps, double *u, char *moving, int64_t *active, int64_t k,
                double *now, double end, double *log, int64_t room) {
    for (int64_t count = 0; count < room; count++) {
        double flight = end - *now;
        int64_t chain = -1, target = -1;
        for (int64_t c = 0; c < k; c++)
            for (int64_t i = active[c], a = 3 * i; a < 3 * i + 3; a++) {
                int32_t j = targets[a];
                if (j < 0 || moving[j]) continue;
                double tau = gaps[a] + u[j] - u[i];
                if (tau < flight || (tau == flight && chain >= 0 && i < active[chain]))
                    flight = tau, chain = c, target = j;
            }
        for (int64_t c = 0; c < k; c++) u[active[c]] += flight;
        *now += flight;
        if (chain < 0) return count;
        log[3 * count] = *now, log[3 * count + 1] = active[chain], log[3 * count + 2] = target;
        moving[active[chain]] = 0, moving[target] = 1, active[chain] = target;
    }
    return room;
}
