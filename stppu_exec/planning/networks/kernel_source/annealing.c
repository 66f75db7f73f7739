/* Simulated annealing over lists of activities. A step changes the list and decodes it again. */
#include <string.h>

#include "annealing.h"

enum { NEAR = 4, MOST_DEPTH = 8, MOST_GLANCES = 6 };
/* In units of a usual activity's value. */
static const double LATENESS_COST = 0.05, VIOLATION_COST = 3;
/* Among equal values, travel counts this many times as much as lateness. */
static const double TRAVEL_WEIGHT = 1000;

typedef struct {
  const Problem *problem;
  Solution *next;
  Whole *when; /* by activity: about when it starts in the list that is being changed, or ABSENT */
  uint64_t random;
} Editor;

static uint64_t draw(Editor *e) {
  uint64_t z = e->random += 0x9e3779b97f4a7c15u;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  return z ^ (z >> 31);
}
static Whole below(Editor *e, Whole count) { return draw(e) % count; }
static double share(Editor *e) { return (draw(e) >> 11) / 9007199254740992.0; }

static int place_near(Editor *e, int place, int reach) {
  int near = place + below(e, 2 * reach + 1) - reach, count = e->next->count;
  return near < 0 ? 0 : near >= count ? count - 1 : near;
}

static int place_of(const Editor *e, int v) {
  int place = 0;
  while (e->next->list[place] != v) place++;
  return place;
}

static void put(Editor *e, int v, int place, Whole when) {
  Solution *s = e->next;
  memmove(s->list + place + 1, s->list + place, (s->count++ - place) * sizeof *s->list);
  s->list[place] = v, s->release[v] = 0, e->when[v] = when;
}

static void lift(Editor *e, int v) {
  Solution *s = e->next;
  int place = place_of(e, v);
  memmove(s->list + place, s->list + place + 1, (--s->count - place) * sizeof *s->list);
  e->when[v] = ABSENT;
  for (int k = place; k < s->count && k < place + NEAR; k++) s->release[s->list[k]] = 0;
}

/* Whether it has to start soon after the other. */
static bool is_tied(const Job *job, int other) {
  for (int k = 0; k < job->limits.count; k++)
    if (job->limits.at[3 * k] == other && job->limits.at[3 * k + 1] > 0) return true;
  return false;
}

/* With what it needs that has no value of its own. */
static void leave_out(Editor *e, int v) {
  const Job *job = e->problem->job + v;
  if (job->is_required || e->when[v] == ABSENT) return;
  lift(e, v);
  for (int k = 0; k < job->needs.count; k++)
    if (!e->problem->job[job->needs.at[k]].value) leave_out(e, job->needs.at[k]);
}

/* A time in one of its slots, within what the activities in the list allow if that can be. */
static Whole some_time(Editor *e, const Job *job) {
  Whole from = e->problem->origin, until = from + e->problem->horizon;
  for (const Whole *w = job->waits.at, *end = w + 2 * job->waits.count; w < end; w += 2)
    if (e->when[w[0]] != ABSENT && e->when[w[0]] + w[1] > from) from = e->when[w[0]] + w[1];
  for (const Whole *l = job->limits.at, *end = l + 3 * job->limits.count; l < end; l += 3)
    if (e->when[l[0]] != ABSENT && e->when[l[0]] + l[1] < until) until = e->when[l[0]] + l[1];
  int first = 0, count = job->slots.count;
  if (!count) return from;
  while (first < count - 1 && job->slots.at[2 * first + 1] < from) first++;
  bool soonest = job->waits.count && below(e, 2);
  const Whole *slot = job->slots.at + 2 * (first + (soonest ? 0 : below(e, count - first)));
  Whole lo = slot[0] > from ? slot[0] : from, hi = slot[1] < until ? slot[1] : until;
  return hi > lo && below(e, 8) ? lo + below(e, hi - lo + 1) : lo;
}

static int place_at(const Editor *e, Whole when) {
  int lo = 0, hi = e->next->count;
  while (lo < hi) {
    int middle = (lo + hi) / 2;
    if (e->when[e->next->list[middle]] < when) lo = middle + 1;
    else hi = middle;
  }
  return lo;
}

/* The travel that it would add at this place in the list, judging by the work that is near. */
static double detour(const Editor *e, int v, int place) {
  const Solution *s = e->next;
  const Travel *travel = &e->problem->travel;
  double added = 0;
  for (const Mover *m = travel->mover; m < travel->mover + travel->movers; m++) {
    int here = m->place[v], from = NOWHERE, to = NOWHERE;
    if (here == NOWHERE) continue;
    for (int k = place - 1; from == NOWHERE && k >= place - NEAR; k--)
      from = k < 0 ? 0 : m->place[s->list[k]];
    for (int k = place; to == NOWHERE && k < s->count && k < place + NEAR; k++) to = m->place[s->list[k]];
    if (from != NOWHERE) added += m->longest[from * m->places + here];
    if (to != NOWHERE) added += m->longest[here * m->places + to];
    if (from != NOWHERE && to != NOWHERE && isfinite(added)) added -= m->longest[from * m->places + to];
  }
  return added;
}

/* With what it needs, and in place of its alternatives. */
static void take_in(Editor *e, int v, int depth) {
  const Problem *p = e->problem;
  const Job *job = p->job + v;
  for (int k = 0; k < job->needs.count && depth < MOST_DEPTH; k++) {
    int need = job->needs.at[k];
    if (e->when[need] == ABSENT && !is_tied(job, need)) take_in(e, need, depth + 1);
  }
  for (int g = 0; g < job->groups.count; g++)
    for (int k = e->next->count - 1; k >= 0; k--) {
      const Job *other = p->job + e->next->list[k];
      int n = 0;
      while (n < other->groups.count && other->groups.at[n] != job->groups.at[g]) n++;
      if (n < other->groups.count && !other->is_required) lift(e, e->next->list[k]);
    }
  if (e->when[v] != ABSENT) return;
  Whole when = some_time(e, job);
  int place = place_at(e, when), glances = p->travel.movers ? below(e, MOST_GLANCES) : 0;
  for (double least = glances ? detour(e, v, place) : 0; glances--;) {
    Whole other = some_time(e, job);
    int there = place_at(e, other);
    double added = there == place ? least : detour(e, v, there);
    if (added < least) least = added, when = other, place = there;
  }
  put(e, v, place, when);
  for (int k = 0; k < job->needs.count; k++) {
    int need = job->needs.at[k];
    if (!is_tied(job, need)) continue;
    if (e->when[need] != ABSENT) lift(e, need);
    put(e, need, place_of(e, v), when);
  }
}

static int one_left_out(Editor *e) {
  int v = below(e, e->problem->jobs);
  for (int tries = 0; tries < 20; tries++, v = below(e, e->problem->jobs)) {
    const Job *job = e->problem->job + v;
    if (e->when[v] == ABSENT && job->slots.count && !job->is_only_for_others) break;
  }
  return v;
}

static void move(Editor *e, int v) {
  lift(e, v);
  take_in(e, v, 0);
}

static void change(Editor *e) {
  Solution *s = e->next;
  int kind = below(e, 100), v = one_left_out(e), *list = s->list;
  if (e->when[v] == ABSENT && (kind < 50 || !s->count)) {
    /* What makes room in a stock can be anywhere. What makes room in time is near. */
    if (s->count && kind < 15) leave_out(e, list[below(e, s->count)]);
    take_in(e, v, 0);
    if (kind < 25 || e->when[v] == ABSENT) return;
    int other = list[place_near(e, place_of(e, v), 1 + below(e, NEAR))];
    if (other != v && kind < 40) leave_out(e, other);
    else if (other != v) move(e, other);
    return;
  }
  if (!s->count) return;
  int a = below(e, s->count), b = below(e, 4) ? place_near(e, a, NEAR) : below(e, s->count);
  if (kind % 50 < 4) {
    leave_out(e, list[a]);
  } else if (kind % 50 < 28) {
    move(e, list[a]);
  } else {
    int lo = a < b ? a : b, hi = a + b - lo;
    do {
      int held = list[lo];
      list[lo] = list[hi], list[hi] = held;
      s->release[list[lo]] = s->release[list[hi]] = 0;
    } while (kind % 50 >= 44 && ++lo < --hi);
  }
}

static Solution *new_solution(Arena *arena, const Problem *p) {
  Solution *s = take(arena, 1, sizeof *s);
  s->list = take(arena, p->jobs, sizeof *s->list);
  s->release = take(arena, p->jobs, sizeof(Whole));
  s->start = take(arena, p->jobs, sizeof(Whole));
  s->produced = take(arena, p->productions, sizeof(Whole));
  return s;
}

static void copy_list(const Problem *p, Solution *to, const Solution *from) {
  memcpy(to->list, from->list, (to->count = from->count) * sizeof *to->list);
  memcpy(to->release, from->release, p->jobs * sizeof *to->release);
}

/* Value counts only in a whole schedule, or optional work could outbid the room of mandatory work. */
static double merit(const Problem *p, const Solution *s) {
  double costs = p->worth * (LATENESS_COST * s->lateness + VIOLATION_COST * s->violations);
  return s->violations ? -costs : s->value - s->toll - costs;
}

static void keep_if_best(const Problem *p, const Solution *s, Whole *best) {
  Whole rank[] = {s->violations, s->value, (s->lateness + TRAVEL_WEIGHT * s->travel) * 1e6};
  if (rank[0] != best[0] ? rank[0] > best[0] : rank[1] != best[1] ? rank[1] < best[1] : rank[2] >= best[2])
    return;
  memcpy(best, rank, sizeof rank);
  memcpy(best + 3, s->start, p->jobs * sizeof *best);
  memcpy(best + 3 + p->jobs, s->produced, p->productions * sizeof *best);
}

static bool is_kept(const Problem *p, const Solution *s, int v) {
  return s->start[v] != ABSENT || p->job[v].is_required;
}

/* Drops what was passed over and what only that needed, and notes about when the rest start. */
static void tidy(const Problem *p, Solution *s, Whole *when, bool *needed) {
  int kept = 0;
  Whole last = p->origin;
  memset(when, ABSENT, p->jobs * sizeof *when);
  memset(needed, false, p->jobs * sizeof *needed);
  for (int k = 0; k < s->count; k++) {
    const Table *needs = &p->job[s->list[k]].needs;
    for (int n = 0; n < needs->count && is_kept(p, s, s->list[k]); n++) needed[needs->at[n]] = true;
  }
  for (int k = 0; k < s->count; k++) {
    int v = s->list[k];
    if (!is_kept(p, s, v) || (p->job[v].is_only_for_others && !needed[v])) continue;
    s->list[kept++] = v;
    when[v] = last = s->start[v] == ABSENT ? last : s->start[v];
  }
  s->count = kept;
}

/* By start, so that a time tells where in the list an activity belongs. False if it was so. */
static bool sort(Solution *s, const Whole *when) {
  bool changed = false;
  for (int k = 1; k < s->count; k++) {
    int v = s->list[k], place = k;
    for (; place && when[s->list[place - 1]] > when[v]; place--) s->list[place] = s->list[place - 1];
    s->list[place] = v, changed |= place != k;
  }
  return changed;
}

void anneal(Arena *arena, const Problem *p, Whole *state, Whole *best, Whole steps, double hot,
            double cold, uint64_t seed) {
  Decoder *decoder = new_decoder(arena, p);
  Solution *now = new_solution(arena, p), *spare;
  Whole *when = take(arena, p->jobs, sizeof *when);
  bool *needed = take(arena, p->jobs, sizeof *needed);
  Editor e = {p, new_solution(arena, p), take(arena, p->jobs, sizeof *when), seed};
  for (now->count = 0; now->count < state[0]; now->count++) now->list[now->count] = state[1 + now->count];
  memcpy(now->release, state + 1 + p->jobs, p->jobs * sizeof *state);
  decode(decoder, now, -INFINITY);
  keep_if_best(p, now, best);
  tidy(p, now, when, needed);
  double heat = hot * p->worth, cooling = pow(cold / hot, 1.0 / (steps + 1));
  for (Whole step = 0; step < steps; step++, heat *= cooling) {
    copy_list(p, e.next, now);
    memcpy(e.when, when, p->jobs * sizeof *when);
    change(&e);
    double slack = -heat * log(1 - share(&e)), least = merit(p, now) - slack;
    /* A whole schedule is left only for another, and lateness can pay for little value. */
    double least_value =
        now->violations ? -INFINITY : now->value - now->toll - slack - p->worth * LATENESS_COST;
    if (!decode(decoder, e.next, least_value)) continue;
    bool mends = now->violations && !e.next->violations, breaks = e.next->violations && !now->violations;
    if (breaks || (!mends && merit(p, e.next) < least)) continue;
    spare = now, now = e.next, e.next = spare;
    keep_if_best(p, now, best);
    tidy(p, now, when, needed);
    copy_list(p, e.next, now);
    if (sort(e.next, when) && decode(decoder, e.next, -INFINITY) && e.next->violations <= now->violations &&
        merit(p, e.next) >= merit(p, now) - 1) {
      spare = now, now = e.next, e.next = spare;
      tidy(p, now, when, needed);
    }
  }
  state[0] = now->count;
  for (int k = 0; k < now->count; k++) state[1 + k] = now->list[k];
  memcpy(state + 1 + p->jobs, now->release, p->jobs * sizeof *state);
}

/* Reads a count and its rows. Their first column lies below `limit`, unless that is NEVER. */
static bool read_table(const Whole **at, const Whole *end, int width, Whole limit, Table *table) {
  if (*at >= end || **at < 0 || **at > (end - *at - 1) / width) return false;
  *table = (Table){*at + 1, **at};
  *at += 1 + width * table->count;
  for (int k = 0; limit != NEVER && k < table->count; k++)
    if (table->at[width * k] < 0 || table->at[width * k] >= limit) return false;
  return true;
}

bool unpack(Arena *arena, const Whole *at, size_t count, Problem *p) {
  const Whole *end = at + count;
  Table capacities, levels;
  if (count < 5 || at[0] < 1 || at[0] > (Whole)count || at[1] < 0 || at[1] > (Whole)count || at[3] < 1)
    return false;
  *p = (Problem){.jobs = at[0], .groups = at[1], .origin = at[2], .horizon = at[3], .worth = at[4]};
  at += 5;
  if (!read_table(&at, end, 1, NEVER, &capacities) || !read_table(&at, end, 2, NEVER, &levels))
    return false;
  p->resources = capacities.count, p->capacities = capacities.at;
  p->stocks = levels.count, p->levels = levels.at;
  p->job = take(arena, p->jobs, sizeof *p->job);
  for (Job *job = p->job; job < p->job + p->jobs; job++) {
    if (end - at < 6) return false;
    *job = (Job){at[0], at[1], at[2], at[3], at[4], at[5], .first_production = p->productions};
    at += 6;
    if (!(read_table(&at, end, 2, NEVER, &job->slots) &&
          read_table(&at, end, 2, p->resources, &job->uses) &&
          read_table(&at, end, 2, p->stocks, &job->takes) &&
          read_table(&at, end, 2, p->stocks, &job->gives) &&
          read_table(&at, end, 1, p->jobs, &job->needs) &&
          read_table(&at, end, 1, p->groups, &job->groups) &&
          read_table(&at, end, 2, p->jobs, &job->waits) &&
          read_table(&at, end, 3, p->jobs, &job->limits)))
      return false;
    p->productions += job->gives.count, p->consumptions += job->takes.count;
  }
  return at == end;
}
