/* Slotting, with a node for each agent and each pool.
 *
 * Between an agent and a pool, a release and one other message may be in flight. A reply's index is
 * the promised one and a write's is the agent's, so messages need not carry them. Whatever a phase
 * does not use is 0, so that equal states look equal. */

#define IDLE 0
#define ASKING 1
#define WAITING 2
#define HOLDING 3

#define BIT(n) (1 << (n))
#define ENTRY(a, p) entries[(a) * THINGS + (p)]
#define MAY_ASK(a) (phase[a] == IDLE && asked[a] < ROUNDS)
#define LIVENESS [] ((phase[0] == ASKING || phase[0] == WAITING) -> <> (phase[0] == HOLDING))

/* Agents. `awaited` has a bit for each pool. */
byte phase[NODES], lane[NODES], fresh[NODES], asked[NODES], awaited[NODES];

/* Pools. Pool p's pointer starts at p, and is kept less that. */
byte raised[THINGS];
byte entries[NODES * THINGS]; /* the index of the agent's place in the queue, or 0 */
byte written[NODES];          /* a bit for each pool where that place is no mere promise */
byte busy;                    /* a bit for each pool whose last grant is not yet released */

/* The lanes that each pool has granted, which the catalog's model keeps for its properties. */
byte grants_made[THINGS], granted_index[THINGS * GRANTS], granted_agent[THINGS * GRANTS];

/* In flight, with a bit for each pool. */
byte requests[NODES], replies[NODES], writes[NODES], grants[NODES], releases[NODES];

hidden byte i, lowest;

inline acquire(a) {
  MAY_ASK(a) -> asked[a]++; phase[a] = ASKING; awaited[a] = WANTS(a); requests[a] = WANTS(a)
}

inline on_reply(a, p) {
  replies[a] & BIT(p) ->
  replies[a] = replies[a] & ~BIT(p); awaited[a] = awaited[a] & ~BIT(p);
  lane[a] = (ENTRY(a, p) > lane[a] -> ENTRY(a, p) : lane[a]);
  if
  :: !awaited[a] ->
     lane[a] = (fresh[a] > lane[a] -> fresh[a] : lane[a]); fresh[a] = lane[a] + 1;
     phase[a] = WAITING; awaited[a] = WANTS(a); writes[a] = WANTS(a)
  :: else
  fi
}

inline on_grant(a, p) {
  grants[a] & BIT(p) ->
  grants[a] = grants[a] & ~BIT(p); awaited[a] = awaited[a] & ~BIT(p);
  if
  :: !awaited[a] ->
     for (i : 0 .. NODES - 1) { assert(!(phase[i] == HOLDING && WANTS(i) & WANTS(a))) }; /* exclusive */
     phase[a] = HOLDING
  :: else
  fi
}

inline release(a) {
  phase[a] == HOLDING -> phase[a] = IDLE; lane[a] = 0; releases[a] = WANTS(a)
}

inline serve(p) {
  if
  :: !(busy & BIT(p)) ->
     lowest = 0;
     for (i : 1 .. NODES - 1) {
       lowest = (ENTRY(i, p) && (!ENTRY(lowest, p) || ENTRY(i, p) < ENTRY(lowest, p)) -> i : lowest)
     };
     if
     :: written[lowest] & BIT(p) ->
        granted_index[p * GRANTS + grants_made[p]] = ENTRY(lowest, p);
        granted_agent[p * GRANTS + grants_made[p]] = lowest;
        grants_made[p]++; busy = busy | BIT(p);
        ENTRY(lowest, p) = 0; written[lowest] = written[lowest] & ~BIT(p);
        grants[lowest] = grants[lowest] | BIT(p)
     :: else
     fi
  :: else
  fi
}

inline on_request(a, p) {
  requests[a] & BIT(p) ->
  requests[a] = requests[a] & ~BIT(p);
  raised[p]++; ENTRY(a, p) = p + raised[p]; replies[a] = replies[a] | BIT(p)
}

inline on_write(a, p) {
  writes[a] & BIT(p) ->
  writes[a] = writes[a] & ~BIT(p);
  raised[p] = (lane[a] > p + raised[p] -> lane[a] - p : raised[p]);
  ENTRY(a, p) = lane[a]; written[a] = written[a] | BIT(p);
  serve(p)
}

inline on_release(a, p) {
  releases[a] & BIT(p) ->
  releases[a] = releases[a] & ~BIT(p); busy = busy & ~BIT(p);
  serve(p)
}
