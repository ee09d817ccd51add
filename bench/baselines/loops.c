/* What one would write in C: one chromosome after another, on one core, trusting the input.
   Each function fills scores[3][size] with makespan, total workload and max workload. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int32_t jobs, machines, operations, max_options, max_gaps;
    const int32_t *first_operation, *machine, *duration;
} Shop;

static inline int32_t max(int32_t a, int32_t b) { return a > b ? a : b; }

static inline void score(Shop shop, const int32_t *job_end, const int32_t *workload,
                         int32_t *scores, size_t size) {
    int32_t makespan = 0, total = 0, busiest = 0;
    for (int job = 0; job < shop.jobs; job++) makespan = max(makespan, job_end[job]);
    for (int machine = 0; machine < shop.machines; machine++) {
        total += workload[machine];
        busiest = max(busiest, workload[machine]);
    }
    scores[0] = makespan, scores[size] = total, scores[2 * size] = busiest;
}

void semi_active(Shop shop, size_t size, const int32_t *restrict sequence,
                 const int32_t *restrict choice, int32_t *restrict scores) {
    int32_t next[shop.jobs], job_end[shop.jobs], machine_end[shop.machines], workload[shop.machines];
    for (size_t row = 0; row < size; row++, sequence += shop.operations, choice += shop.operations) {
        memcpy(next, shop.first_operation, sizeof next);
        memset(job_end, 0, sizeof job_end);
        memset(machine_end, 0, sizeof machine_end);
        memset(workload, 0, sizeof workload);
        for (int position = 0; position < shop.operations; position++) {
            int job = sequence[position], operation = next[job]++;
            int option = operation * shop.max_options + choice[operation];
            int machine = shop.machine[option], duration = shop.duration[option];
            job_end[job] = machine_end[machine] = max(job_end[job], machine_end[machine]) + duration;
            workload[machine] += duration;
        }
        score(shop, job_end, workload, scores + row, size);
    }
}

/* The textbook form: walk the machine's operations from time 0 until the new one fits. */
void insertion(Shop shop, size_t size, const int32_t *restrict sequence,
               const int32_t *restrict choice, int32_t *restrict scores) {
    typedef struct { int32_t start, end; } Busy;
    Busy *timelines = malloc(sizeof(Busy) * shop.machines * shop.max_gaps);
    int32_t next[shop.jobs], job_end[shop.jobs], count[shop.machines], workload[shop.machines];
    for (size_t row = 0; row < size; row++, sequence += shop.operations, choice += shop.operations) {
        memcpy(next, shop.first_operation, sizeof next);
        memset(job_end, 0, sizeof job_end);
        memset(count, 0, sizeof count);
        memset(workload, 0, sizeof workload);
        for (int position = 0; position < shop.operations; position++) {
            int job = sequence[position], operation = next[job]++;
            int option = operation * shop.max_options + choice[operation];
            int machine = shop.machine[option], duration = shop.duration[option];
            Busy *busy = timelines + machine * shop.max_gaps;
            int start = job_end[job], at = 0;
            for (; at < count[machine] && start + duration > busy[at].start; at++)
                start = max(start, busy[at].end);
            for (int later = count[machine]++; later > at; later--) busy[later] = busy[later - 1];
            busy[at] = (Busy){start, start + duration};
            job_end[job] = start + duration;
            workload[machine] += duration;
        }
        score(shop, job_end, workload, scores + row, size);
    }
    free(timelines);
}
