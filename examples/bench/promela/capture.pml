/* Pessimistic capture, with one combination for each requester.
 *
 * A requester reacts at most once, so all queries rank alike and the lowest id goes first. Between
 * a requester and a molecule's holder, at most one message is in flight. Whatever a phase does not
 * use is 0, so that equal states look equal. */

/* The messages. A requester's phase is the last that it sent, or IDLE or DRAINING. */
#define QUERY 1
#define COMMITMENT 2
#define FETCH 3
#define GIVE_UP 4
#define OK 5
#define TAKEN 6
#define REMOVED 7
#define MOLECULE 8

#define IDLE 0
#define DRAINING 4

#define BIT(n) (1 << (n))
#define LINK(r, m) links[(r) * THINGS + (m)]
#define LIVENESS <> SETTLED

/* Requesters. `awaited` and `owed` have a bit for each molecule, as do the refusals. */
byte phase[NODES], awaited[NODES], taken[NODES], removed[NODES], owed[NODES];
byte closed, reacted; /* a bit for each requester */

/* Holders, with a bit for each requester. */
byte listed[THINGS], held[THINGS], locker[THINGS];
byte gone; /* a bit for each molecule */

byte links[NODES * THINGS];

hidden byte i, message;

inline ask_all(r, what) {
  for (i : 0 .. THINGS - 1) {
    if :: WANTS(r) & BIT(i) -> LINK(r, i) = what :: else fi
  };
  taken[r] = 0; removed[r] = 0
}

inline start(r) {
  if
  :: phase[r] == DRAINING && !owed[r] -> phase[r] = QUERY; awaited[r] = WANTS(r); ask_all(r, QUERY)
  :: else
  fi
}

inline attempt(r) {
  phase[r] == IDLE && !(closed & BIT(r)) -> phase[r] = DRAINING; start(r)
}

inline conclude(r) {
  if
  :: taken[r] || removed[r] ->
     closed = closed | (removed[r] -> BIT(r) : 0);
     phase[r] = IDLE; owed[r] = WANTS(r); ask_all(r, GIVE_UP)
  :: else ->
     if
     :: phase[r] == FETCH ->
        for (i : 0 .. NODES - 1) { assert(!(reacted & BIT(i) && WANTS(i) & WANTS(r))) }; /* once */
        phase[r] = IDLE; closed = closed | BIT(r); reacted = reacted | BIT(r)
     :: else -> phase[r]++; awaited[r] = WANTS(r); ask_all(r, phase[r])
     fi
  fi
}

inline on_answer(r, m) {
  LINK(r, m) >= OK ->
  message = LINK(r, m); LINK(r, m) = 0;
  if
  :: owed[r] & BIT(m) -> owed[r] = owed[r] & ~BIT(m); start(r)
  :: else ->
     awaited[r] = awaited[r] & ~BIT(m);
     taken[r] = taken[r] | (message == TAKEN -> BIT(m) : 0);
     removed[r] = removed[r] | (message == REMOVED -> BIT(m) : 0);
     if :: !awaited[r] -> conclude(r) :: else fi
  fi
}

inline answer_held(m, what) {
  if
  :: held[m] && !locker[m] ->
     for (i : 0 .. NODES - 1) {
       if :: held[m] & BIT(i) -> LINK(i, m) = what :: else fi
     };
     held[m] = 0
  :: else
  fi
}

inline on_ask(r, m) {
  LINK(r, m) && LINK(r, m) < OK ->
  message = LINK(r, m); LINK(r, m) = 0;
  /* Within a d_step, the first option that can run is taken. */
  if
  :: message == GIVE_UP ->
     listed[m] = listed[m] & ~BIT(r); locker[m] = locker[m] & ~BIT(r);
     answer_held(m, OK); LINK(r, m) = OK
  :: gone & BIT(m) -> LINK(r, m) = REMOVED
  :: message == QUERY ->
     listed[m] = listed[m] | BIT(r); held[m] = held[m] | BIT(r); answer_held(m, OK)
  :: message == FETCH ->
     gone = gone | BIT(m); listed[m] = 0; locker[m] = 0;
     answer_held(m, REMOVED); LINK(r, m) = MOLECULE
  :: !locker[m] && (listed[m] & (BIT(r + 1) - 1)) == BIT(r) -> locker[m] = BIT(r); LINK(r, m) = OK
  :: else -> LINK(r, m) = TAKEN
  fi
}
