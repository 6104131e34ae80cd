/* Ricart-Agrawala. The stock model and the catalog's have the same states and steps.
 *
 * From one node to another, at most one request and one reply are in flight. Whatever a phase does
 * not use is 0, so that equal states look equal. */

#define IDLE 0
#define WAITING 1
#define HOLDING 2

#define BIT(n) (1 << (n))
#define PEERS(me) (BIT(NODES) - 1 - BIT(me))
#define REQUEST(to, from) requests[(to) * NODES + (from)]
#define MAY_ASK(me) (phase[me] == IDLE && asked[me] < ROUNDS)
#define LIVENESS [] (phase[0] == WAITING -> <> (phase[0] == HOLDING))

byte phase[NODES], clock[NODES], stamp[NODES], asked[NODES];
byte awaited[NODES], deferred[NODES]; /* a bit for each peer */

byte requests[NODES * NODES]; /* the stamp of the one in flight, or 0 */
byte replies[NODES];          /* a bit for each peer whose reply is in flight */

hidden byte i;

inline ask(me) {
  MAY_ASK(me) ->
  asked[me]++; clock[me]++;
  phase[me] = WAITING; stamp[me] = clock[me]; awaited[me] = PEERS(me);
  for (i : 0 .. NODES - 1) { REQUEST(i, me) = clock[me] };
  REQUEST(me, me) = 0
}

inline on_request(me, peer) {
  REQUEST(me, peer) ->
  clock[me] = (REQUEST(me, peer) > clock[me] -> REQUEST(me, peer) : clock[me]);
  if
  :: phase[me] == HOLDING ||
     (phase[me] == WAITING && stamp[me] * NODES + me < REQUEST(me, peer) * NODES + peer) ->
     deferred[me] = deferred[me] | BIT(peer)
  :: else -> replies[peer] = replies[peer] | BIT(me)
  fi;
  REQUEST(me, peer) = 0
}

inline on_reply(me, peer) {
  replies[me] & BIT(peer) ->
  replies[me] = replies[me] & ~BIT(peer);
  awaited[me] = awaited[me] & ~BIT(peer);
  if
  :: !awaited[me] ->
     for (i : 0 .. NODES - 1) { assert(phase[i] != HOLDING) }; /* mutual exclusion */
     phase[me] = HOLDING; stamp[me] = 0
  :: else
  fi
}

inline leave(me) {
  phase[me] == HOLDING ->
  for (i : 0 .. NODES - 1) { replies[i] = replies[i] | ((deferred[me] >> i & 1) << me) };
  phase[me] = IDLE; deferred[me] = 0
}
