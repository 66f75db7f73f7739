/* From a list to a schedule: each activity is put at its first free time after those before it in
 * the list, at the longest durations. One that does not fit is passed over. */
#include <string.h>

#include "annealing.h"

enum { MOST_PASSES = 3, NOBODY = -1 };

/* Units of a resource that are free from a time on, the earliest first. */
typedef struct {
  struct { Whole from, amount; int holder; } lot[MOST_LOTS + 1];
  int count;
} Pool;

/* Running totals, each with the time by which all of it has happened. */
typedef struct {
  struct { Whole total, by; } *given, *taken;
  int productions, consumptions, drawn;
} Account;

/* A mover is at a place from its arrival, and free to leave once its work there has ended. */
typedef struct {
  int place;
  Whole arrival, free;
} Stay;

struct Decoder {
  const Problem *problem;
  Pool *pools;
  Account *accounts;
  int *chosen; /* by group */
  Stay *stays;
  Levels *levels;
  Use *uses;
  int used;
};

static Whole later(Whole a, Whole b) { return a > b ? a : b; }
static Whole earlier(Whole a, Whole b) { return a < b ? a : b; }

Decoder *new_decoder(Arena *arena, const Problem *problem) {
  Decoder *d = take(arena, 1, sizeof *d);
  *d = (Decoder){problem, take(arena, problem->resources, sizeof(Pool)),
                 take(arena, problem->stocks, sizeof(Account)),
                 take(arena, problem->groups, sizeof(int)),
                 take(arena, problem->travel.movers, sizeof(Stay)),
                 new_levels(arena, &problem->travel),
                 take(arena, (size_t)problem->jobs * (1 + problem->travel.movers), sizeof(Use)), 0};
  for (int s = 0; s < problem->stocks; s++) {
    d->accounts[s].given = take(arena, problem->productions + 1, sizeof *d->accounts->given);
    d->accounts[s].taken = take(arena, problem->consumptions + 1, sizeof *d->accounts->taken);
  }
  return d;
}

static Whole free_from(const Pool *pool, Whole amount, int ignored) {
  for (int k = 0; ignored != NOBODY && k < pool->count; k++)
    amount -= pool->lot[k].holder == ignored ? pool->lot[k].amount : 0;
  for (int k = 0; amount > 0 && k < pool->count; k++)
    if (ignored == NOBODY || pool->lot[k].holder != ignored)
      if ((amount -= pool->lot[k].amount) <= 0) return pool->lot[k].from;
  return amount > 0 ? NEVER : 0;
}

/* It takes the units that came free last, which leaves the earlier ones to others. */
static void hold(Pool *pool, Whole amount, Whole start, Whole end, int holder) {
  Whole wanted = amount;
  int kept = 0;
  for (int k = pool->count - 1; k >= 0 && wanted; k--)
    if (pool->lot[k].from <= start) {
      Whole some = earlier(wanted, pool->lot[k].amount);
      pool->lot[k].amount -= some, wanted -= some;
    }
  for (int k = 0; k < pool->count; k++)
    if (pool->lot[k].amount) pool->lot[kept++] = pool->lot[k];
  int place = kept;
  for (; place && pool->lot[place - 1].from > end; place--) pool->lot[place] = pool->lot[place - 1];
  pool->lot[place].from = end, pool->lot[place].amount = amount, pool->lot[place].holder = holder;
  if ((pool->count = kept + 1) > MOST_LOTS) {
    pool->lot[1].amount += pool->lot[0].amount;
    memmove(pool->lot, pool->lot + 1, --pool->count * sizeof *pool->lot);
  }
}

static Whole covered_from(const Account *account, Whole amount) {
  Whole total = account->taken[account->consumptions].total + amount;
  for (int k = account->drawn; k <= account->productions; k++)
    if (account->given[k].total >= total) return account->given[k].by;
  return NEVER;
}

/* The room that consumers have made by a time. */
static Whole room_by(const Account *account, Whole capacity, Whole time) {
  int k = account->consumptions;
  while (k && account->taken[k].by > time) k--;
  return later(0, capacity - account->given[account->productions].total + account->taken[k].total);
}

/* The first time at which its movers can be at its places. */
static Whole there_from(const Decoder *d, const Solution *s, int v, int ignored) {
  const Travel *travel = &d->problem->travel;
  Whole from = 0;
  for (int m = 0; m < travel->movers; m++) {
    const Mover *mover = travel->mover + m;
    Stay stay = d->stays[m];
    int place = mover->place[v];
    if (place == NOWHERE) continue;
    if (ignored != NOBODY && stay.free == s->start[ignored] + d->problem->job[ignored].length)
      stay.free = s->start[ignored] + travel->shortest[ignored];
    double way = mover->longest[stay.place * mover->places + place];
    from = later(from, place == stay.place ? stay.arrival : way < NEVER ? stay.free + (Whole)way : NEVER);
  }
  return from;
}

/* A way ends just as the work that it leads to begins. */
static void go_to(Decoder *d, Solution *s, int v, Whole start) {
  const Problem *p = d->problem;
  const Travel *travel = &p->travel;
  for (int m = 0; m < travel->movers; m++) {
    const Mover *mover = travel->mover + m;
    Stay *stay = d->stays + m;
    int place = mover->place[v], way = stay->place * mover->places + place;
    if (place == NOWHERE) continue;
    if (place != stay->place) {
      double longest = mover->longest[way];
      if (travel->stocks)
        d->uses[d->used++] =
            (Use){p->jobs + m, v, start - longest, mover->shortest[way], longest, mover->moves[way]};
      s->travel += longest, s->toll += longest * travel->toll * p->worth;
      stay->place = place, stay->arrival = start;
    }
    stay->free = later(stay->free, start + p->job[v].length);
  }
  if (travel->stocks) d->uses[d->used++] = (Use){v, v, start, travel->shortest[v], p->job[v].length, 1};
}

/* The first time at which all but its slots and the `ignored` activity let it start. */
static Whole ready_from(const Decoder *d, const Solution *s, int v, int ignored) {
  const Job *job = d->problem->job + v;
  Whole from = later(d->problem->origin, s->release[v]);
  from = later(from, there_from(d, s, v, ignored));
  for (const Whole *u = job->uses.at, *end = u + 2 * job->uses.count; u < end; u += 2)
    from = later(from, free_from(d->pools + u[0], u[1], ignored));
  for (const Whole *t = job->takes.at, *end = t + 2 * job->takes.count; t < end; t += 2)
    from = later(from, covered_from(d->accounts + t[0], t[1]));
  for (const Whole *w = job->waits.at, *end = w + 2 * job->waits.count; w < end; w += 2)
    if (s->start[w[0]] != ABSENT && w[0] != ignored) from = later(from, s->start[w[0]] + w[1]);
  return from;
}

/* A producer that would lose some of its production waits for the consumers before it. */
static Whole wait_for_room(const Decoder *d, const Job *job, Whole start, Whole latest) {
  Whole offset = job->is_observed ? 0 : job->length - 1;
  for (const Whole *g = job->gives.at, *end = g + 2 * job->gives.count; g < end; g += 2) {
    const Account *account = d->accounts + g[0];
    Whole capacity = d->problem->levels[2 * g[0]];
    if (room_by(account, capacity, start + offset) < g[1])
      start = later(start, earlier(latest, account->taken[account->consumptions].by - offset));
  }
  return start;
}

static void place(Decoder *d, Solution *s, int v, Whole start) {
  const Job *job = d->problem->job + v;
  Whole end = start + job->length, *produced = s->produced + job->first_production;
  s->start[v] = start;
  go_to(d, s, v, start);
  /* Work of no length still takes its turn. */
  for (const Whole *u = job->uses.at, *last = u + 2 * job->uses.count; u < last; u += 2)
    hold(d->pools + u[0], u[1], start, later(end, start + 1), v);
  for (const Whole *t = job->takes.at, *last = t + 2 * job->takes.count; t < last; t += 2) {
    Account *a = d->accounts + t[0];
    a->taken[a->consumptions + 1].total = a->taken[a->consumptions].total + t[1];
    a->taken[a->consumptions + 1].by = later(a->taken[a->consumptions].by, start);
    for (a->consumptions++; a->given[a->drawn].total < a->taken[a->consumptions].total;) a->drawn++;
  }
  for (const Whole *g = job->gives.at, *last = g + 2 * job->gives.count; g < last; g += 2) {
    Account *a = d->accounts + g[0];
    Whole claim = job->is_observed && job->length ? start : end - 1;
    *produced = earlier(g[1], room_by(a, d->problem->levels[2 * g[0]], claim));
    a->given[a->productions + 1].total = a->given[a->productions].total + *produced++;
    a->given[a->productions + 1].by = later(a->given[a->productions].by, end);
    a->productions++;
  }
  for (int k = 0; k < job->groups.count; k++) d->chosen[job->groups.at[k]] = v;
}

/* Its start, or NEVER. If `delayed` is given, an earlier activity may be put off for a limit. */
static Whole start_of(Decoder *d, Solution *s, int v, bool *delayed) {
  const Job *job = d->problem->job + v;
  for (int k = 0; k < job->groups.count; k++)
    if (d->chosen[job->groups.at[k]] != NOBODY) return NEVER;
  Whole start = ready_from(d, s, v, NOBODY);
  const Whole *slot = job->slots.at, *last = slot + 2 * job->slots.count;
  while (slot < last && slot[1] < start) slot += 2;
  if (slot == last || start >= NEVER) return NEVER;
  start = wait_for_room(d, job, later(start, slot[0]), slot[1]);
  for (const Whole *l = job->limits.at, *end = l + 3 * job->limits.count; l < end; l += 3) {
    if (s->start[l[0]] == ABSENT) continue;
    Whole from = l[2] ? later(slot[0], ready_from(d, s, v, l[0])) : start;
    if (from <= s->start[l[0]] + l[1]) continue;
    if (!delayed || l[1] <= 0) return NEVER;
    s->release[l[0]] = from - l[1], *delayed = true;
  }
  return start;
}

static void begin(Decoder *d, Solution *s) {
  const Problem *p = d->problem;
  for (int r = 0; r < p->resources; r++) {
    Pool *pool = d->pools + r;
    pool->count = 1;
    pool->lot->from = 0, pool->lot->amount = p->capacities[r], pool->lot->holder = NOBODY;
  }
  for (int k = 0; k < p->stocks; k++) {
    d->accounts[k].productions = d->accounts[k].consumptions = d->accounts[k].drawn = 0;
    d->accounts[k].given->total = p->levels[2 * k + 1];
  }
  for (int m = 0; m < p->travel.movers; m++)
    d->stays[m] = (Stay){0, p->travel.mover[m].arrival, p->travel.mover[m].departure};
  d->used = 0, s->travel = s->toll = 0;
  memset(d->chosen, NOBODY, p->groups * sizeof *d->chosen);
  memset(s->start, ABSENT, p->jobs * sizeof *s->start);
}

static void judge(const Decoder *d, Solution *s) {
  const Problem *p = d->problem;
  double ends = 0;
  s->violations = 0;
  for (int k = 0; k < s->count; k++) {
    const Job *job = p->job + s->list[k];
    Whole start = s->start[s->list[k]];
    s->violations += start == ABSENT && job->is_required;
    if (start == ABSENT) continue;
    ends += job->weight / 1000.0 * (start + job->length - p->origin);
    for (int n = 0; n < job->needs.count; n++) s->violations += s->start[job->needs.at[n]] == ABSENT;
  }
  for (int g = 0; g < p->groups; g++) s->violations += d->chosen[g] == NOBODY;
  s->lateness = ends / p->horizon, s->travel /= p->horizon;
}

/* Whether something that it needs stood before it in the list, and was passed over. */
static bool lacks_need(const Problem *p, const Solution *s, int place) {
  const Job *job = p->job + s->list[place];
  for (int n = 0; n < job->needs.count; n++) {
    if (s->start[job->needs.at[n]] != ABSENT) continue;
    int k = place + 1;
    while (k < s->count && s->list[k] != job->needs.at[n]) k++;
    if (k == s->count) return true;
  }
  return false;
}

bool decode(Decoder *d, Solution *s, double least) {
  const Problem *p = d->problem;
  Whole listed = 0;
  for (int k = 0; k < s->count; k++) listed += p->job[s->list[k]].value;
  bool delayed = true;
  int shorts = 0;
  for (int pass = 1; delayed; pass++) {
    delayed = false, s->value = listed;
    begin(d, s);
    for (int k = 0; k < s->count && s->value - s->toll >= least; k++) {
      int v = s->list[k];
      Whole start =
          lacks_need(p, s, k) ? NEVER : start_of(d, s, v, pass < MOST_PASSES ? &delayed : NULL);
      if (start < NEVER) place(d, s, v, start);
      else if (p->job[v].is_required && least > -INFINITY) return false;
      else s->value -= p->job[v].value;
    }
    if (s->value - s->toll < least) return false;
    if (delayed || !p->travel.stocks) continue;
    int waiting;
    double wait;
    shorts = shortages(d->levels, d->uses, d->used, &waiting, &wait);
    if ((delayed = waiting != NOWHERE && pass < MOST_PASSES))
      s->release[waiting] = s->start[waiting] + (Whole)ceil(fmin(wait, NEVER / 4));
  }
  judge(d, s);
  s->violations += shorts;
  return true;
}
